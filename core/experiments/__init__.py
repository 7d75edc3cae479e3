"""What every kind of scene but filtering is built from: an `Experiment`, and the `Outcome` of running it."""
