"""Measures of how well noise was removed, and scorers for scikit-learn's searches."""

from skseis.metrics._leakage import leakage_map
from skseis.metrics._scorers import local_similarity_scorer, snr_scorer, sure_scorer
from skseis.metrics._similarity import local_similarity
from skseis.metrics._snr import snr

__all__ = [
    "leakage_map",
    "local_similarity",
    "local_similarity_scorer",
    "snr",
    "snr_scorer",
    "sure_scorer",
]
