"""The first stage of the automatic chain: coherent noise, found anew in each gather."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from skseis._auto import reports, symptoms
from skseis._auto.chain import EXPLAINED, Chain, skip
from skseis._auto.evidence import AS_WAVE, WITH_SOURCE, Removal
from skseis._auto.flat_events import unlike_common_mode
from skseis._checks.parameters import check_choice, check_dt
from skseis._coherent.common_mode import CommonModeFilter
from skseis._coherent.common_mode.estimator import is_large_enough
from skseis._coherent.dips import DipFilter
from skseis._coherent.footprint import FootprintFilter, find_footprint
from skseis._coherent.ground_roll import GroundRollFilter
from skseis._coherent.ground_roll.estimator import check_velocities
from skseis._coherent.ground_roll.shot import fullest_gather
from skseis._coherent.hum import HumFilter
from skseis._coherent.hum.estimator import fewest_samples
from skseis._coherent.interference import find_interference
from skseis._coherent.swell import AdaptiveNoiseCanceller, TimeFrequencyMedianFilter
from skseis._findings import Findings
from skseis._gated import GatedFilter
from skseis._signal.subsets import with_offsets
from skseis._traits import Traits
from skseis._typing import Array
from skseis.base import Filter

KINDS = ("auto", "land", "marine", "das", "stack")
STAGES = {"hum": HumFilter, "ground_roll": GroundRollFilter, "swell": TimeFrequencyMedianFilter}
# The kinds under which each of those can run.
RUNS_UNDER = {"hum": KINDS, "ground_roll": ("land",), "swell": ("auto", "marine")}
_LEAD_SECONDS, _LEAD_SAMPLES = 0.1, 25  # the lesser is the time that a gate takes to open


class Screening(Filter):
    """Find the coherent noise of whatever it is given, and remove what this `kind` allows.

    `hum`, `ground_roll` and `swell` are as in `AutoDenoiser`. The headers of a file give the
    `delay` of the first sample in seconds, and tell whether it `is_stack`.

    Attributes
    ----------
    filters_ : list of estimator
        The fitted filters that the data seen in `fit` needed.
    findings_ : dict of str to Finding
        What was found there.
    """

    filters_: list[Any]
    findings_: Findings

    def __init__(
        self,
        dt: float | None,
        kind: str,
        n_threads: int | None = None,
        *,
        hum: Any = None,
        ground_roll: Any = None,
        swell: Any = None,
        delay: float = 0.0,
        is_stack: bool = False,
    ) -> None:
        self.dt = dt
        self.kind = kind
        self.n_threads = n_threads
        self.hum = hum
        self.ground_roll = ground_roll
        self.swell = swell
        self.delay = delay
        self.is_stack = is_stack

    def inspect(self, X: ArrayLike, *, offsets: ArrayLike | None = None) -> tuple[Array, Findings]:
        """Do as `transform`, and also return what was found."""
        findings: Findings = {}

        def screen(data: Array, offsets: Array | None) -> Array:
            chain = self._screen(data, offsets)
            findings.update(chain.findings)
            return chain.data

        return self._apply(screen, X, offsets, reset=False), findings

    def fit_each(self, gathers: Sequence[tuple[Array, Array | None]]) -> list[Array]:
        """Screen each gather with its offsets, and stay fitted on the one that needs most."""

        def screen(data: Array, offsets: Array | None) -> Array:
            chain = self._screen(data, offsets, is_reported=False)
            if len(chain.filters) > len(self.filters_):
                self.filters_, self.findings_ = chain.filters, chain.findings
            return chain.data

        (first, offsets), *others = gathers
        results = [np.asarray(self.fit_transform(first, offsets=offsets))]
        return results + [self._apply(screen, *gather, reset=False) for gather in others]

    def _traits(self) -> Traits:
        # Unguarded, since each of its filters is guarded.
        return Traits("coherent", headers=("offsets",), dt=self.dt, guarded=False)

    def _fit(self, X: Array, offsets: Array | None = None) -> None:
        self._fit_transform(X, offsets)

    def _fit_transform(self, X: Array, offsets: Array | None = None) -> Array:
        chain = self._screen(X, offsets)
        self.filters_, self.findings_ = chain.filters, chain.findings
        return chain.data

    def _transform(self, X: Array, offsets: Array | None = None) -> Array:
        return self._screen(X, offsets, is_reported=False).data

    def _screen(self, X: Array, offsets: Array | None, is_reported: bool = True) -> Chain:
        """Run the filters that are needed. If `is_reported`, also look for what will be kept."""
        kind, chain = check_choice(self.kind, "kind", KINDS), Chain(X, X)
        dt = None if self.dt is None and kind not in ("land", "marine") else check_dt(self.dt)
        hum, ground_roll, swell = (self._stage(name) for name in STAGES)
        if not X.any():
            return chain
        index = fullest_gather(X)
        own = None if offsets is None else offsets[index]
        # Varying offsets overrule a header that says "stacked".
        is_stack = kind == "stack" or (self.is_stack and own is None)

        if kind == "das" and is_large_enough(X[index]):
            chain.attempt(
                "common mode", CommonModeFilter(), _in_stack if is_stack else unlike_common_mode
            )
        if dt and X.shape[-1] >= fewest_samples(dt):
            chain.attempt("hum", hum, _with_source, reports.name_hum)
        if dt and kind in ("auto", "marine") and not is_stack:
            self._remove_swell(chain, swell, own)
        if dt and kind == "land":
            self._remove_surface_waves(chain, ground_roll, offsets)
        if dt and kind == "marine":
            self._remove_interference(chain, offsets, own)
        if kind == "stack" and X.ndim > 2:
            self._remove_footprint(chain, own)

        if is_reported and kind in ("auto", "land", "marine"):
            cube, gather = chain.data[index[:-1]], chain.data[index]
            kept = reports.kept_noise(cube, gather, own, dt, kind, self.delay, is_stack)
            chain.findings.update(kept)
        return chain

    def _stage(self, name: str) -> Any:
        """Return a new filter, with the settings of that given and this record's interval."""
        given, default = getattr(self, name), STAGES[name]
        if not isinstance(given, default | None):
            raise ValueError(
                f"{name}={given!r} is not valid: pass an instance of {default.__name__}, or None."
            )
        stage = default(self.dt) if given is None else clone(given).set_params(dt=self.dt)
        return stage.set_params(n_threads=stage.n_threads or self.n_threads)

    def _remove_swell(self, chain: Chain, swell: Any, offsets: Array | None) -> None:
        def check(X: Array, result: Array) -> str:
            removal = Removal(X, result)
            if self.kind == "marine" and offsets is not None:  # so it is surely a shot
                return WITH_SOURCE * removal.follows_source
            if removal.precedes_source:  # a lull in a coda may pass for a silence
                return AS_WAVE * (offsets is None and removal.is_wave(swell.dt))
            gather = X[fullest_gather(X)]
            if self.kind == "auto" and reports.ground_roll_in(
                gather, offsets, swell.dt, self.delay
            ):
                return EXPLAINED
            return WITH_SOURCE if removal.follows_source else removal.unlike_swell(swell.dt)

        if self.swell is not None and swell.dt <= symptoms.LONGEST_DT:
            swell.fit(chain.data[..., :1, :])  # a bad setting is refused with or without swell
        if symptoms.has_swell(chain.live_rows, swell.dt):
            chain.attempt("swell", swell, check)

    def _remove_surface_waves(self, chain: Chain, ground_roll: Any, offsets: Array | None) -> None:
        index, dt = fullest_gather(chain.data), ground_roll.dt
        ground_roll.set_params(delay=ground_roll.delay or self.delay)
        # Sought first, since the filter for ground roll would take some of it and hide the rest.
        own = None if offsets is None else offsets[index]
        air = symptoms.air_blast_in(chain.data[index], own, dt, ground_roll.delay)
        # The range applies to air blast too.
        if air and (given := check_velocities(ground_roll.velocities)):
            air = air if given[0] <= air.speed <= given[1] else None
        chain.attempt(
            "ground roll",
            ground_roll,
            describe=lambda fitted: reports.name_velocities(fitted.velocities_, offsets),
            offsets=offsets,
        )
        if air:
            dips = DipFilter(dt, velocities=air.speeds, side="positive", n_threads=self.n_threads)
            start = -air.delay - min(_LEAD_SECONDS, _LEAD_SAMPLES * dt)
            gated = GatedFilter(dips, dt, start=start, velocity=air.speeds[1])
            chain.attempt("air blast", gated, is_sure=True, offsets=offsets)

    def _remove_interference(self, chain: Chain, offsets: Array | None, own: Array | None) -> None:
        dt = check_dt(self.dt)
        finds = (find_interference(X, dt, each) for X, each in with_offsets(chain.data, offsets))
        if found := next(filter(None, finds), None):
            chain.attempt(
                "interference",
                AdaptiveNoiseCanceller(dt, dip="auto", n_threads=self.n_threads),
                partial(reports.unlike_interference, offsets=own, dip=found.dip),
                offsets=offsets,
            )

    def _remove_footprint(self, chain: Chain, offsets: Array | None) -> None:
        cube = chain.data[fullest_gather(chain.data)[:-1]]
        if not find_footprint(cube):
            return
        if reports.is_cube(cube, offsets):
            chain.attempt("footprint", FootprintFilter(n_threads=self.n_threads))
        else:
            skip("footprint", "these are gathers, and no stacked cube")


def _with_source(X: Array, result: Array) -> str:
    return WITH_SOURCE * Removal(X, result).follows_source


def _in_stack(X: Array, result: Array) -> str:
    return "the headers say that this is a stack, whose flat events are reflections"
