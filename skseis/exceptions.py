"""The warnings and errors that have a class of their own, so that they can be filtered or caught.

Examples
--------
>>> import warnings
>>> from skseis.exceptions import RankWarning
>>> with warnings.catch_warnings():
...     warnings.simplefilter("error", RankWarning)
"""

__all__ = [
    "ImplausibleResultWarning",
    "MismatchWarning",
    "NotEnoughMemoryError",
    "RankWarning",
    "ScoreWarning",
    "SignalLossWarning",
]


class ImplausibleResultWarning(UserWarning):
    """A filter's result made no sense in some places, so the input was kept there."""


class MismatchWarning(UserWarning):
    """What an estimator was given or has learned does not suit the data at hand."""


class RankWarning(UserWarning):
    """The rank that was chosen automatically keeps everything, or nothing."""


class ScoreWarning(UserWarning):
    """A score cannot judge a step or a split, so a search by it may choose badly."""


class SignalLossWarning(UserWarning):
    """A filter of random noise removed much more than the noise that was measured there."""


class NotEnoughMemoryError(MemoryError, ValueError):
    """A request is too large for this machine; other parameters would make it fit."""
