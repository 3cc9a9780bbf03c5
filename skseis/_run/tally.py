"""What a run removed and what it left alone."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from skseis._findings import FindingCounts
from skseis._run.plan import box_of
from skseis._run.remarks import RemarkCounts
from skseis._run.summary import BlockSummary
from skseis._signal.coherence import trace_coherence
from skseis._typing import Array
from skseis.noise._findings import gained_shares

_N_BINS = 2000  # of the removed amplitude over the input's, from 0 to 1
_MOST_NAMED = 100
_SAMPLES_TO_JUDGE = 2**16
_FARTHER_THAN_NOISE = 5  # traces: smeared noise reaches two or three
_LIKE_SIGNAL = 0.3  # a coherence that removed noise reaches on none of the public records
_NOTICEABLE = 0.02  # of the median trace's energy


def _share(whole: float, removed: float) -> float:
    return float(removed / whole) if 0 < whole < math.inf else 0.0


def _energies(traces: Array) -> Array:
    return np.einsum("...t,...t->...", traces, traces, dtype=float)


@dataclass(frozen=True)
class Removal:
    """The energies of a block's input and removed part, and each trace's ratio of amplitudes."""

    energies: Array
    ratios: Array
    gained: Array  # the number of its live traces, and the sum of their shares under automatic gain

    @classmethod
    def between(cls, before: Array, after: Array, weights: Array) -> Self:
        """Measure a block whose traces count by these `weights`."""
        with np.errstate(over="ignore", invalid="ignore"):
            whole, removed = _energies(before), _energies(before - after)
            counted = (whole > 0) & (weights >= 0.5)
            ratios = np.nan_to_num(np.sqrt(removed[counted] / whole[counted]))
            shares = gained_shares(before - after, before)
        energies = np.array([np.vdot(weights, whole), np.vdot(weights, removed)])
        return cls(energies, ratios, weights.mean() * np.array([len(shares), shares.sum()]))

    @property
    def share(self) -> float:
        return _share(*self.energies)


@dataclass(frozen=True)
class Leakage:
    """How much a step removed from the middle of a block, and how far that is like signal."""

    share: float
    coherence: float

    @classmethod
    def between(cls, before: Array, after: Array) -> Self:
        """Measure a bounded part of a block."""
        before, after = _middle(before), _middle(after)
        ratios = Removal.between(before, after, np.ones(before.shape[:-1])).ratios
        share = float(np.median(ratios)) ** 2 if len(ratios) else 0.0
        if max(before.shape[:-1]) < 3 * _FARTHER_THAN_NOISE:
            return cls(share, math.nan)
        if share < _NOTICEABLE:
            return cls(share, 0.0)
        return cls(share, trace_coherence(before - after, _FARTHER_THAN_NOISE))

    @property
    def is_like_signal(self) -> bool:
        return self.coherence > _LIKE_SIGNAL


def likeness_to_output(before: Array, after: Array) -> float:
    """Return the mean correlation of the removed part with the output, where much was removed."""
    before, after = _middle(before).astype(float), _middle(after).astype(float)
    removed, kept = _energies(before - after), _energies(after)
    is_changed = (removed > _NOTICEABLE * kept) & (kept > 0)
    shared = np.einsum("...t,...t->...", before - after, after)[is_changed]
    return (
        max(float(np.mean(shared / np.sqrt(removed * kept)[is_changed])), 0) if len(shared) else 0.0
    )


def _middle(block: Array) -> Array:
    n_traces = max(
        _SAMPLES_TO_JUDGE // block.shape[-1], (4 * _FARTHER_THAN_NOISE) ** (block.ndim - 1)
    )
    sizes = box_of(n_traces, block.shape[:-1])
    return block[
        tuple(slice((n - m) // 2, (n + m) // 2) for n, m in zip(block.shape, sizes, strict=False))
    ]


@dataclass
class Tally:
    """The sums over the blocks so far. `passed_through` names the first places left alone."""

    n_blocks: int = 0
    n_passed_through: int = 0
    passed_through: list[str] = field(default_factory=list)
    refusals: Counter[str] = field(default_factory=Counter)
    first_refusals: dict[str, str] = field(default_factory=dict)
    blocks: list[BlockSummary] = field(default_factory=list)
    findings: FindingCounts = field(default_factory=FindingCounts)
    remarks: RemarkCounts = field(default_factory=RemarkCounts)
    _gained: Array = field(default_factory=lambda: np.zeros(2))
    _energies: Array = field(default_factory=lambda: np.zeros(2))
    _histogram: Array = field(default_factory=lambda: np.zeros(_N_BINS + 1, np.int64))
    _leakages: dict[str, Array] = field(default_factory=lambda: defaultdict(lambda: np.zeros(2)))

    def add(
        self, place: str, removal: Removal, leakages: dict[str, Leakage], refusals: dict[str, str]
    ) -> None:
        """Count one block."""
        self.n_blocks += bool(removal.energies[0])
        self._energies += removal.energies
        self._gained += removal.gained
        np.add.at(self._histogram, np.rint(_N_BINS * removal.ratios.clip(max=1)).astype(int), 1)
        for name, leakage in leakages.items():
            self._leakages[name] += leakage.share * np.nan_to_num([1, leakage.coherence])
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
        return _share(*self._energies)

    @property
    def gained_removed_share(self) -> float:
        return _share(*self._gained)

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
