"""Weighted stacking of gathers."""

from skseis._restore.stack.estimator import WeightedStack

__all__ = ["WeightedStack"]
