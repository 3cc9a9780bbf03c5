"""Cadzow filtering, or multichannel singular spectrum analysis."""

from skseis._random.rank_reduction.estimator import RankReductionFilter

__all__ = ["RankReductionFilter"]
