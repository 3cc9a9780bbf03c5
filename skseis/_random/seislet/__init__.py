"""Thresholding in the seislet transform."""

from skseis._random.seislet.estimator import SeisletFilter

__all__ = ["SeisletFilter"]
