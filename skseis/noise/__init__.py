"""Measuring random noise without a clean copy of the data."""

from skseis.noise._estimate import estimate_noise
from skseis.noise._model import NoiseModel

__all__ = ["NoiseModel", "estimate_noise"]
