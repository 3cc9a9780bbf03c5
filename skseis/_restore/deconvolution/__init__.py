"""Blind deconvolution by banded independent component analysis (Kaplan, 2003)."""

from skseis._restore.deconvolution.estimator import BandedICADeconvolver

__all__ = ["BandedICADeconvolver"]
