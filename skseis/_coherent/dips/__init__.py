"""Noise within a range of apparent speeds or dips."""

from skseis._coherent.dips.air_blast import find_air_blast
from skseis._coherent.dips.estimator import DipFilter

__all__ = ["DipFilter", "find_air_blast"]
