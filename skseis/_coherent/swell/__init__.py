"""Swell noise and interference: the canceller of Sanchis (2010, ch. 6), and its two rivals."""

from skseis._coherent.swell.canceller import AdaptiveNoiseCanceller
from skseis._coherent.swell.highpass import HighPassFilter
from skseis._coherent.swell.median import TimeFrequencyMedianFilter

__all__ = ["AdaptiveNoiseCanceller", "HighPassFilter", "TimeFrequencyMedianFilter"]
