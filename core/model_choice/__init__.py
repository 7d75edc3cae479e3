"""Chooses a model and its first settings for a user's data."""
