"""Built-in scenes, their data and the icon."""
