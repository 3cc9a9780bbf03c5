"""Swell noise and interference: the canceller of Sanchis (2010, ch. 6), and its two rivals."""

from skseis._swell.canceller import AdaptiveNoiseCanceller
from skseis._swell.highpass import HighPassFilter
from skseis._swell.median import TimeFrequencyMedianFilter

__all__ = ["AdaptiveNoiseCanceller", "HighPassFilter", "TimeFrequencyMedianFilter"]
