"""The panels that show a lesson, its question, and the heading of a slide."""
