"""Noise outside the band of the signal."""

from skseis._coherent.band_pass.estimator import BandPassFilter

__all__ = ["BandPassFilter"]
