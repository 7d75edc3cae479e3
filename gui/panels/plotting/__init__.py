"""The middle of the window: the plots with their legend, banner and timeline."""
