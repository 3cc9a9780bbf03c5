"""Prediction filtering across traces, one frequency at a time."""

from skseis._random.fx.estimator import FXDeconvolution

__all__ = ["FXDeconvolution"]
