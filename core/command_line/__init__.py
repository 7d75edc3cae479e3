"""The commands that need no Qt. `main.py` parses their arguments, and `gui/command_line.py` has the other commands."""
