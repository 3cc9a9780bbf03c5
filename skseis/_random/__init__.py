"""Filters of random noise."""
