"""Thresholding in the seislet transform."""

from skseis._seislet.estimator import SeisletFilter

__all__ = ["SeisletFilter"]
