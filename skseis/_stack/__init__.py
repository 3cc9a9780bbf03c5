"""Weighted stacking of gathers."""

from skseis._stack.estimator import WeightedStack

__all__ = ["WeightedStack"]
