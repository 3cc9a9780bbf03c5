"""Denoising and compression in the basis that describes the data in fewest bits (Saito, 1994).

Inside this package an array is a stack of *items*, each treated alone along the first axis: one
whole section or cube, or many single traces. Items are float64 and C-ordered.
"""

from skseis._random.best_basis.estimator import MDLBestBasis

__all__ = ["MDLBestBasis"]
