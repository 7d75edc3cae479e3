"""The window and its figures. All estimation is done in `core`."""
