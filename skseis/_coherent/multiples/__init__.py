"""Multiples, in gathers that are corrected for moveout."""

from skseis._coherent.multiples.estimator import MultipleFilter

__all__ = ["MultipleFilter"]
