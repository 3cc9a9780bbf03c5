"""Fitting a chain on a sample of a file or a batch, and tuning it there."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid

from skseis._accel.threads import progress
from skseis._checks.callers import withholding
from skseis._migrations import Versioned
from skseis._run.steps import Step, blaming, run_steps
from skseis._scoring.blind import blind_score
from skseis._signal.tiling import side_by_side
from skseis._traces.piece import Piece
from skseis._traits import COHERENT, ZONED
from skseis._typing import Array

Grid = Mapping[str, Sequence[Any]]

_TUNING_SIZE = 2**18  # samples: enough to rank settings, and a second or so for each
# Along the first axis, by the number of axes: several patches, so that edges do not decide.
_FEWEST_LINES = {2: 64, 3: 16}


@dataclass(frozen=True)
class Trial(Versioned):
    """One setting that tuning tried on a step, and its score: the higher the better."""

    step: str
    parameters: dict[str, Any]
    score: float
    is_best: bool


@config_context(transform_output="default")
def learn(steps: Sequence[Step], pieces: list[Piece], grid: Grid, verbose: bool) -> list[Trial]:
    """Fit each step on the sample as the steps before it leave it, and tune it over `grid`.

    A step that refits is tried on one piece, so that a bad setting stops the run at once.
    Warnings about a piece are dropped, since the run gives them again, with their place.
    """
    trials = []
    for place, step in enumerate(steps, 1):
        if step.learns and step.inspects:
            with blaming(step), withholding():
                screened = step.estimator.fit_each([(p.values, p.offsets) for p in pieces])
            pieces = [replace(p, values=v) for p, v in zip(pieces, screened, strict=True)]
            continue
        # The middle one among the pieces with most live traces.
        counts = np.array([piece.live_share * piece.traces.size for piece in pieces])
        fullest = np.flatnonzero(counts == counts.max())
        typical = pieces[fullest[len(fullest) // 2]]
        sample = typical if step.refits else join(pieces)
        if step.learns:
            own = {
                path.removeprefix(step.prefix): values
                for path, values in grid.items()
                if path.startswith(step.prefix)
                and path.removeprefix(step.prefix) in step.estimator.get_params()
            }
            if own:
                # Coherent noise and gaps are patterns across one gather, which a join would break.
                is_pattern = step.traits.removes in (*COHERENT, *ZONED, "gaps")
                is_whole = step.refits or bool(step.traits.headers) or is_pattern
                values = typical.values if is_whole else _thinned(pieces)
                with blaming(step):
                    trials += _tune(
                        step, own, values, typical.offsets if is_whole else None, verbose
                    )
            quiet = withholding() if step.refits else nullcontext()
            with blaming(step, sample.place if step.refits else ""), quiet:
                step.fit(sample.values, sample.offsets)
        if any(later.learns for later in steps[place:]):
            with withholding():
                pieces = [replace(p, values=run_steps([step], p).values) for p in pieces]
    return trials


def join(pieces: Sequence[Piece]) -> Piece:
    """Lay pieces side by side, with a dead trace or inline between so that none spans two."""
    offsets = [piece.offsets for piece in pieces if piece.offsets is not None]
    return Piece(
        side_by_side([piece.traces for piece in pieces]),
        side_by_side([piece.values for piece in pieces]),
        "a sample",
        side_by_side(offsets) if len(offsets) == len(pieces) else None,
    )


def _thinned(pieces: list[Piece]) -> Array:
    """Cut the sample down, since every candidate is fitted and run twice."""
    first = pieces[0].values
    n_lines = max(_TUNING_SIZE // first[0].size, _FEWEST_LINES.get(first.ndim, 8))
    count = min(max(n_lines // len(first), 1), len(pieces))
    sample = join([pieces[int((i + 0.5) * len(pieces) / count)] for i in range(count)]).values
    start = max(len(sample) - n_lines, 0) // 2
    middle = sample[start : start + n_lines]
    return middle if middle.any() else sample


def _tune(
    step: Step, grid: Grid, sample: Array, offsets: Array | None, verbose: bool
) -> list[Trial]:
    """Score each candidate, and adopt the best. The first wins a tie."""
    scored, errors, metadata = [], [], step.metadata(offsets)
    for candidate in progress(list(ParameterGrid(dict(grid))), "Tuning", verbose):
        try:
            with warnings.catch_warnings(action="ignore"):
                estimator = clone(step.estimator).set_params(**candidate)
                if step.traits.removes != "random":  # that score fits clones of its own
                    estimator.fit(sample, None, **metadata)
                scored.append((candidate, blind_score(estimator, sample, **metadata)))
        except ValueError as error:  # such as a rank above the number of traces
            errors.append(error)
    if not scored:
        raise errors[0]
    best, _ = max(scored, key=lambda pair: pair[1])
    step.estimator.set_params(**best)
    return [Trial(step.name, candidate, score, candidate is best) for candidate, score in scored]
