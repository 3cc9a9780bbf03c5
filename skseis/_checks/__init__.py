"""Checks of data and parameters, and warnings that point at the user's line."""
