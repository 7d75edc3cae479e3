"""A module for each kind of scene, named after it, with its `FACE` and, if it needs one of its own, its `DESK`."""
