"""Sparse code shrinkage, and the independent component analysis behind it (Kaplan, 2003)."""

from skseis._coders.shrinkage.estimator import SparseCodeShrinkage

__all__ = ["SparseCodeShrinkage"]
