"""The views: each turns one moment of a result into a chart of marks."""
