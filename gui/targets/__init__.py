"""The views and controls of a scene of several targets."""
