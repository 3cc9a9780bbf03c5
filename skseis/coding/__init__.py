"""Sparse coding of rows over a dictionary."""

from skseis.coding._omp import omp

__all__ = ["omp"]
