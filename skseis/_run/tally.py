"""What a run removed and what it left alone, counted in fixed memory."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from skseis._findings import FindingCounts
from skseis._run.plan import box_of
from skseis._signal.coherence import trace_coherence
from skseis._typing import Array

_N_BINS = 2000  # of the removed amplitude over the input's, from 0 to 1
_MOST_NAMED = 100
_SAMPLES_TO_JUDGE = 2**16
_FARTHER_THAN_NOISE = 5  # traces: smeared noise reaches two or three
_LIKE_SIGNAL = 0.3  # a coherence that removed noise reaches on none of the public records
_NOTICEABLE = 0.02  # of the median trace's energy


def _energies(traces: Array) -> Array:
    return np.einsum("...t,...t->...", traces, traces, dtype=float)


@dataclass(frozen=True)
class Removal:
    """The energies of a block's input and removed part, and each trace's ratio of amplitudes."""

    energies: Array
    ratios: Array

    @classmethod
    def between(cls, before: Array, after: Array, weights: Array) -> Self:
        """Measure a block whose traces count by these `weights`."""
        with np.errstate(over="ignore", invalid="ignore"):
            whole, removed = _energies(before), _energies(before - after)
            counted = (whole > 0) & (weights >= 0.5)
            ratios = np.nan_to_num(np.sqrt(removed[counted] / whole[counted]))
        return cls(np.array([np.vdot(weights, whole), np.vdot(weights, removed)]), ratios)


@dataclass(frozen=True)
class Leakage:
    """How much a step removed from the middle of a block, and how far that is like signal."""

    share: float
    coherence: float

    @classmethod
    def between(cls, before: Array, after: Array) -> Self:
        """Measure a bounded part of a block."""
        n_traces = max(
            _SAMPLES_TO_JUDGE // before.shape[-1], (4 * _FARTHER_THAN_NOISE) ** (before.ndim - 1)
        )
        sizes = box_of(n_traces, before.shape[:-1])
        box = tuple(
            slice((n - m) // 2, (n + m) // 2) for n, m in zip(before.shape, sizes, strict=False)
        )
        before, after = before[box], after[box]
        ratios = Removal.between(before, after, np.ones(sizes)).ratios
        share = float(np.median(ratios)) ** 2 if len(ratios) else 0.0
        if share < _NOTICEABLE or max(sizes) < 3 * _FARTHER_THAN_NOISE:
            return cls(share, 0.0)
        return cls(share, trace_coherence(before - after, _FARTHER_THAN_NOISE))


@dataclass
class Tally:
    """The sums over the blocks so far. `passed_through` names the first places left alone."""

    n_blocks: int = 0
    n_passed_through: int = 0
    passed_through: list[str] = field(default_factory=list)
    refusals: Counter[str] = field(default_factory=Counter)
    first_refusals: dict[str, str] = field(default_factory=dict)
    findings: FindingCounts = field(default_factory=FindingCounts)
    _energies: Array = field(default_factory=lambda: np.zeros(2))
    _histogram: Array = field(default_factory=lambda: np.zeros(_N_BINS + 1, np.int64))
    _leakages: dict[str, Array] = field(default_factory=lambda: defaultdict(lambda: np.zeros(2)))

    def add(
        self, place: str, removal: Removal, leakages: dict[str, Leakage], refusals: dict[str, str]
    ) -> None:
        """Count one block."""
        self.n_blocks += bool(removal.energies[0])
        self._energies += removal.energies
        np.add.at(self._histogram, np.rint(_N_BINS * removal.ratios.clip(max=1)).astype(int), 1)
        for name, leakage in leakages.items():
            self._leakages[name] += leakage.share * np.array([1, leakage.coherence])
        for name, why in refusals.items():
            self.refusals[name] += 1
            self.first_refusals.setdefault(name, f"{name} on {place}: {why}")
        if refusals:
            self.pass_through(place)

    def pass_through(self, place: str) -> None:
        """Count a place that was left alone."""
        self.n_passed_through += 1
        self.passed_through += [place] * (len(self.passed_through) < _MOST_NAMED)

    @property
    def removed_share(self) -> float:
        whole, removed = self._energies
        return float(removed / whole) if 0 < whole < math.inf else 0.0

    @property
    def median_removed_share(self) -> float:
        counts = np.cumsum(self._histogram)
        return float(np.searchsorted(counts, counts[-1] / 2) / _N_BINS) ** 2

    def leaks(self) -> dict[str, float]:
        """Return the coherence of what each step removed, if that looks like signal."""
        return {
            name: float(weighted / share)
            for name, (share, weighted) in self._leakages.items()
            if weighted > _LIKE_SIGNAL * share
        }
