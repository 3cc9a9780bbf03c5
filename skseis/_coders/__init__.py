"""Coders, which turn rows into sparse codes and back, and the cutting of patches."""
