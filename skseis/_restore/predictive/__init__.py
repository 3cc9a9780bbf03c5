"""Wiener-Levinson deconvolution."""

from skseis._restore.predictive.estimator import PredictiveDeconvolver

__all__ = ["PredictiveDeconvolver"]
