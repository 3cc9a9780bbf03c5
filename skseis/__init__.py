"""Seismic denoising as scikit-learn estimators.

Time is the last axis of every array: ``(traces, samples)`` or ``(inlines, crosslines, samples)``.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from skseis import coding, datasets, io, metrics, model_selection, noise, plot
    from skseis._auto import AutoDenoiser
    from skseis._best_basis import MDLBestBasis
    from skseis._common_mode import CommonModeFilter
    from skseis._denoiser import PatchDenoiser
    from skseis._dictionary import KSVDDictionary, SGKDictionary
    from skseis._eigensections import EigensectionFilter
    from skseis._fx import FXDeconvolution
    from skseis._ground_roll import GroundRollFilter
    from skseis._hum import HumFilter
    from skseis._ica import BandedICADeconvolver, SparseCodeShrinkage
    from skseis._interpolation import TraceInterpolator
    from skseis._patches import PatchExtractor
    from skseis._per_gather import PerGather
    from skseis._rank_reduction import RankReductionFilter
    from skseis._reconstruct import reconstruct
    from skseis._seislet import SeisletFilter
    from skseis._stack import WeightedStack
    from skseis._streaming.arrays import transform_blocks
    from skseis._streaming.files import transform_file
    from skseis._swell import AdaptiveNoiseCanceller, HighPassFilter, TimeFrequencyMedianFilter
    from skseis._tight_frame import DDTFDictionary
    from skseis._windowed import WindowedFilter

__version__ = "0.2.0"

__all__ = [
    "AdaptiveNoiseCanceller",
    "AutoDenoiser",
    "BandedICADeconvolver",
    "CommonModeFilter",
    "DDTFDictionary",
    "EigensectionFilter",
    "FXDeconvolution",
    "GroundRollFilter",
    "HighPassFilter",
    "HumFilter",
    "KSVDDictionary",
    "MDLBestBasis",
    "PatchDenoiser",
    "PatchExtractor",
    "PerGather",
    "RankReductionFilter",
    "SGKDictionary",
    "SeisletFilter",
    "SparseCodeShrinkage",
    "TimeFrequencyMedianFilter",
    "TraceInterpolator",
    "WeightedStack",
    "WindowedFilter",
    "coding",
    "datasets",
    "io",
    "metrics",
    "model_selection",
    "noise",
    "plot",
    "reconstruct",
    "transform_blocks",
    "transform_file",
]

# Names load on first use, so that `skseis --help` does not wait for scikit-learn and numba.
_HOMES = {
    "AdaptiveNoiseCanceller": "_swell",
    "AutoDenoiser": "_auto",
    "BandedICADeconvolver": "_ica",
    "CommonModeFilter": "_common_mode",
    "DDTFDictionary": "_tight_frame",
    "EigensectionFilter": "_eigensections",
    "FXDeconvolution": "_fx",
    "GroundRollFilter": "_ground_roll",
    "HighPassFilter": "_swell",
    "HumFilter": "_hum",
    "KSVDDictionary": "_dictionary",
    "MDLBestBasis": "_best_basis",
    "PatchDenoiser": "_denoiser",
    "PatchExtractor": "_patches",
    "PerGather": "_per_gather",
    "RankReductionFilter": "_rank_reduction",
    "SGKDictionary": "_dictionary",
    "SeisletFilter": "_seislet",
    "SparseCodeShrinkage": "_ica",
    "TimeFrequencyMedianFilter": "_swell",
    "TraceInterpolator": "_interpolation",
    "WeightedStack": "_stack",
    "WindowedFilter": "_windowed",
    "reconstruct": "_reconstruct",
    "transform_blocks": "_streaming.arrays",
    "transform_file": "_streaming.files",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"skseis.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"skseis.{name}")
    raise AttributeError(f"module 'skseis' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
