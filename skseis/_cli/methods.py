"""The methods that the command offers. Estimators are named, not imported, to keep help quick."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Method:
    """What a method removes, and the names of its estimator and that estimator's coder."""

    summary: str
    estimator: str
    coder: str | None = None


DEFAULT_METHOD = "auto"
METHODS = {
    "auto": Method("whatever it finds that cannot be signal", "AutoDenoiser"),
    "patch": Method("random noise, by a learned dictionary", "PatchDenoiser"),
    "ksvd": Method("the same, with K-SVD trained longer", "PatchDenoiser", "KSVDDictionary"),
    "sgk": Method("the same, with an SGK coder", "PatchDenoiser", "SGKDictionary"),
    "shrinkage": Method(
        "the same, by sparse code shrinkage", "PatchDenoiser", "SparseCodeShrinkage"
    ),
    "ddtf": Method("the same, with a data-driven tight frame", "PatchDenoiser", "DDTFDictionary"),
    "seislet": Method("random noise, by thresholding seislets", "SeisletFilter"),
    "eigensection": Method(
        "random noise, by keeping what traces or inlines share", "EigensectionFilter"
    ),
    "fx": Method("random noise, quickly, by f-x deconvolution", "FXDeconvolution"),
    "rank": Method("random noise, by Cadzow filtering (MSSA)", "RankReductionFilter"),
    "mdl": Method("white noise, in the best wavelet or cosine basis", "MDLBestBasis"),
    "canceller": Method(
        "swell on marine shots; interference, with --set dip=auto", "AdaptiveNoiseCanceller"
    ),
    "median": Method("swell and bursts, by a time-frequency median", "TimeFrequencyMedianFilter"),
    "hum": Method("mains hum and its harmonics", "HumFilter"),
    "groundroll": Method("surface waves on land shots", "GroundRollFilter"),
    "multiples": Method("multiples, on gathers that are corrected for moveout", "MultipleFilter"),
    "dip": Method("events in a range of speeds, given by --set velocities=250,450", "DipFilter"),
    "footprint": Method("stripes and streaks on the time slices of a cube", "FootprintFilter"),
    "commonmode": Method("what all channels of a fibre share at one instant", "CommonModeFilter"),
    "highpass": Method("all below a frequency", "HighPassFilter"),
    "bandpass": Method("all outside a band, given by --set low=HZ and high=HZ", "BandPassFilter"),
}
DEFAULT_DECONVOLUTION = "ica"
DECONVOLUTIONS = {
    "ica": Method("a wavelet of any phase, from sparse reflections", "BandedICADeconvolver"),
    "predictive": Method(
        "a minimum-phase wavelet, or reverberation with --set gap=SECONDS", "PredictiveDeconvolver"
    ),
}
