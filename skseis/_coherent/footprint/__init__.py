"""Acquisition footprint in a cube."""

from skseis._coherent.footprint.cube import find_footprint
from skseis._coherent.footprint.estimator import FootprintFilter

__all__ = ["FootprintFilter", "find_footprint"]
