"""Mains hum and its harmonics."""

from skseis._coherent.hum.estimator import HumFilter

__all__ = ["HumFilter"]
