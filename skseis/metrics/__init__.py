"""Measures of how well noise was removed, and scorers for scikit-learn's searches."""

from skseis._signal.snr import snr
from skseis.metrics._leakage import leakage_map
from skseis.metrics._scorers import blind_scorer, local_similarity_scorer, snr_scorer, sure_scorer
from skseis.metrics._similarity import local_similarity

__all__ = [
    "blind_scorer",
    "leakage_map",
    "local_similarity",
    "local_similarity_scorer",
    "snr",
    "snr_scorer",
    "sure_scorer",
]
