"""Mains hum and its harmonics."""

from skseis._hum.estimator import HumFilter

__all__ = ["HumFilter"]
