"""Films in the window and in figures."""
