"""Filling dead traces."""

from skseis._interpolation.estimator import TraceInterpolator

__all__ = ["TraceInterpolator"]
