"""A kind of scene for each lesson on pictures."""
