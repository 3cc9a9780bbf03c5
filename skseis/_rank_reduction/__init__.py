"""Cadzow filtering, or multichannel singular spectrum analysis."""

from skseis._rank_reduction.estimator import RankReductionFilter

__all__ = ["RankReductionFilter"]
