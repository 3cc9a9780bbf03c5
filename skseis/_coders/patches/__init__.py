"""Cutting arrays into overlapping patches, and averaging them back."""

from skseis._coders.patches.extractor import PatchExtractor

__all__ = ["PatchExtractor"]
