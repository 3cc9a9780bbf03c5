"""The methods that the command offers. Estimators are named, not imported, to keep help quick."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Method:
    """An estimator as the command runs it.

    It learns once, on a sample of the file, unless it `refits` to each gather or block. `--tune`
    tries its `grid`. The methods for swell have none: the scorers take coherent noise for signal.
    """

    summary: str
    estimator: str
    coder: str | None = None
    refits: bool = False
    grid: Mapping[str, Sequence[Any]] = field(default_factory=dict)


_STRENGTHS = {"strength": [0.7, 0.85, 1.0, 1.2, 1.4]}

DEFAULT_METHOD = "patch"
METHODS = {
    "patch": Method("random noise, by a learned dictionary", "PatchDenoiser", grid=_STRENGTHS),
    "ksvd": Method(
        "the same, with K-SVD trained longer", "PatchDenoiser", "KSVDDictionary", grid=_STRENGTHS
    ),
    "sgk": Method("the same, with an SGK coder", "PatchDenoiser", "SGKDictionary", grid=_STRENGTHS),
    "shrinkage": Method(
        "the same, by sparse code shrinkage",
        "PatchDenoiser",
        "SparseCodeShrinkage",
        grid=_STRENGTHS,
    ),
    "eigensection": Method(
        "random noise, by keeping what traces or inlines share",
        "EigensectionFilter",
        refits=True,
        grid={"n_components": ["auto", 1, 2, 4, 8, 16, 32]},
    ),
    "mdl": Method(
        "white noise, in the best wavelet or cosine basis",
        "MDLBestBasis",
        grid={"n_shifts": [1, 4, 8]},
    ),
    "canceller": Method(
        "swell on marine shots, by adaptive cancelling", "AdaptiveNoiseCanceller", refits=True
    ),
    "median": Method("swell and bursts, by a time-frequency median", "TimeFrequencyMedianFilter"),
    "highpass": Method("all below a frequency", "HighPassFilter"),
}
DECONVOLUTION = Method("the source wavelet", "BandedICADeconvolver")
