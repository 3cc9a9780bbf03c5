"""Measures of how well noise was removed."""

from skseis.metrics._snr import snr

__all__ = ["snr"]
