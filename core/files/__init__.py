"""Scene files, tables, GPX and results."""
