"""The methods that `compare` tries, under the names that the command gives them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import skseis


@dataclass(frozen=True)
class Candidate:
    """How to `build` a method from the sample interval, which it may need.

    A method that also `takes` some kind of signal runs only against clean data: a blind score
    believes the method, and would count that signal as noise.
    """

    build: Callable[[Any], Any]
    needs_dt: bool = False
    takes: str = ""
    lacks: str = ""  # a setting that has no default

    def objection(self, dt: float | None, has_clean: bool) -> str:
        """Return why it is not run, if it is not."""
        if self.lacks:
            return f"it needs {self.lacks}, so it runs only if named"
        if self.needs_dt and dt is None:
            return "it needs the sample interval, dt"
        if self.takes and not has_clean:
            return f"it also removes {self.takes}, so it runs only if named"
        return ""


CANDIDATES = {
    "auto": Candidate(lambda dt: skseis.AutoDenoiser(dt)),
    "patch": Candidate(lambda _: skseis.PatchDenoiser()),
    "ksvd": Candidate(lambda _: skseis.PatchDenoiser(skseis.KSVDDictionary())),
    "sgk": Candidate(lambda _: skseis.PatchDenoiser(skseis.SGKDictionary())),
    "shrinkage": Candidate(lambda _: skseis.PatchDenoiser(skseis.SparseCodeShrinkage())),
    "ddtf": Candidate(lambda _: skseis.PatchDenoiser(skseis.DDTFDictionary())),
    "seislet": Candidate(lambda _: skseis.SeisletFilter()),
    "fx": Candidate(lambda _: skseis.FXDeconvolution()),
    "rank": Candidate(lambda _: skseis.RankReductionFilter()),
    "eigensection": Candidate(lambda _: skseis.EigensectionFilter()),
    "mdl": Candidate(lambda _: skseis.MDLBestBasis()),
    "hum": Candidate(lambda dt: skseis.HumFilter(dt), needs_dt=True),
    "median": Candidate(lambda dt: skseis.TimeFrequencyMedianFilter(dt), needs_dt=True),
    "canceller": Candidate(lambda dt: skseis.AdaptiveNoiseCanceller(dt), needs_dt=True),
    "highpass": Candidate(lambda dt: skseis.HighPassFilter(dt), needs_dt=True),
    "bandpass": Candidate(lambda dt: skseis.BandPassFilter(dt), lacks="its corners"),
    "dip": Candidate(lambda dt: skseis.DipFilter(dt), lacks="a range of velocities or dips"),
    "groundroll": Candidate(lambda dt: skseis.GroundRollFilter(dt), True, "slow arrivals"),
    "multiples": Candidate(lambda dt: skseis.MultipleFilter(dt), True, "events that curve down"),
    "footprint": Candidate(lambda _: skseis.FootprintFilter(), takes="regular stripes of geology"),
    "commonmode": Candidate(lambda _: skseis.CommonModeFilter(), takes="flat events"),
}
