"""Filters of noise that continues from trace to trace, or lasts at one frequency."""
