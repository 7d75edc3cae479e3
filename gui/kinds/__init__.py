"""A module for each kind of scene, named after it, with its `SCENE_VIEWS` and perhaps its own `CONTROL_PANEL`."""
