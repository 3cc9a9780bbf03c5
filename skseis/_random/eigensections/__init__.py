"""Projection onto eigensections and eigenimages (Kaplan, 2003, ch. 2)."""

from skseis._random.eigensections.estimator import EigensectionFilter

__all__ = ["EigensectionFilter"]
