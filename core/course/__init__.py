"""Courses and their exercises."""
