"""The first stage of the automatic chain: coherent noise, found anew in each gather."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skseis._auto import symptoms
from skseis._checks.parameters import check_choice, check_dt
from skseis._coherent.common_mode import CommonModeFilter
from skseis._coherent.common_mode.estimator import is_large_enough
from skseis._coherent.ground_roll import GroundRollFilter
from skseis._coherent.ground_roll.shot import fullest_gather
from skseis._coherent.hum import HumFilter
from skseis._coherent.hum.estimator import fewest_samples
from skseis._coherent.swell import TimeFrequencyMedianFilter
from skseis._findings import Finding, Findings
from skseis._traits import Traits
from skseis._typing import Array
from skseis.base import Filter
from skseis.noise._findings import gained_shares

KINDS = ("auto", "land", "marine", "das")
# Shares of a trace's gained energy. A filter is kept for the first on average, or the second once.
_NOTICEABLE, _PLAIN = 0.02, 0.1


@dataclass
class Chain:
    """A record as the `filters` so far leave it, and what was found in the `original`."""

    original: Array
    data: Array
    filters: list[Any] = field(default_factory=list)
    findings: Findings = field(default_factory=dict)

    @property
    def live_rows(self) -> Array:
        return self.data[self.original.any(axis=-1)]

    def attempt(self, name: str, estimator: Any, **metadata: Any) -> None:
        """Run a filter, and keep it if it removes enough to be seen."""
        result = np.asarray(estimator.fit_transform(self.data, **metadata))
        if np.array_equal(result, self.data):
            return
        shares = gained_shares(self.data - result, self.original)
        if shares.mean() > _NOTICEABLE or shares.max() > _PLAIN:
            n_traces = np.count_nonzero(shares > _NOTICEABLE)
            detail = f"on {n_traces:,} of {len(shares):,} traces"
            if isinstance(estimator, HumFilter):
                detail = f"{', '.join(f'{hz:.1f}' for hz in estimator.frequencies_)} Hz {detail}"
            elif isinstance(estimator, GroundRollFilter):
                detail = symptoms.name_velocities(estimator.velocities_, metadata["offsets"])
            self.findings[name] = Finding(float(shares.mean()), detail)
            self.filters.append(estimator)
            self.data = result

    def report(self, name: str, finding: Finding | None) -> None:
        """Note what is left in, if anything."""
        if finding:
            self.findings[name] = finding


class Screening(Filter):
    """Find the coherent noise of whatever it is given, and remove what this `kind` allows.

    Attributes
    ----------
    filters_ : list of estimator
        The fitted filters that the data seen in `fit` needed.
    findings_ : dict of str to Finding
        What was found there.
    """

    filters_: list[Any]
    findings_: Findings

    def __init__(self, dt: float | None, kind: str, n_threads: int | None = None) -> None:
        self.dt = dt
        self.kind = kind
        self.n_threads = n_threads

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
            chain = self._screen(data, offsets, reports=False)
            if len(chain.filters) > len(self.filters_):
                self.filters_, self.findings_ = chain.filters, chain.findings
            return chain.data

        (first, offsets), *others = gathers
        results = [np.asarray(self.fit_transform(first, offsets=offsets))]
        return results + [self._apply(screen, *gather, reset=False) for gather in others]

    def _traits(self) -> Traits:
        return Traits(
            "coherent", headers=("offsets",), dt=self.dt, guarded=False
        )  # its filters are

    def _fit(self, X: Array, offsets: Array | None = None) -> None:
        self._fit_transform(X, offsets)

    def _fit_transform(self, X: Array, offsets: Array | None = None) -> Array:
        chain = self._screen(X, offsets)
        self.filters_, self.findings_ = chain.filters, chain.findings
        return chain.data

    def _transform(self, X: Array, offsets: Array | None = None) -> Array:
        return self._screen(X, offsets, reports=False).data

    def _screen(self, X: Array, offsets: Array | None, reports: bool = True) -> Chain:
        """Run the filters that are needed. With `reports`, also look for what will be kept."""
        kind, chain = check_choice(self.kind, "kind", KINDS), Chain(X, X)
        dt = None if self.dt is None and kind in ("auto", "das") else check_dt(self.dt)
        if not X.any():
            return chain
        index = fullest_gather(X)
        if kind == "das" and is_large_enough(X[index]):
            chain.attempt("common mode", CommonModeFilter())
        if dt and X.shape[-1] >= fewest_samples(dt):
            chain.attempt("hum", HumFilter(dt))
        if kind == "land" and dt:
            chain.attempt("ground roll", GroundRollFilter(dt), offsets=offsets)
        is_swell = dt and kind in ("auto", "marine") and symptoms.has_swell(chain.live_rows, dt)
        if kind == "auto" and dt and (reports or is_swell):
            own = None if offsets is None else offsets[index]
            chain.report("ground roll", symptoms.ground_roll_in(chain.data[index], own, dt))
        # The filter for swell would take ground roll for it.
        if dt and is_swell and "ground roll" not in chain.findings:
            chain.attempt("swell", TimeFrequencyMedianFilter(dt, n_threads=self.n_threads))
        if kind == "auto" and reports:
            chain.report("common mode", symptoms.common_mode_in(chain.data[index]))
        return chain
