"""Filling dead traces."""

from skseis._restore.interpolation.estimator import TraceInterpolator

__all__ = ["TraceInterpolator"]
