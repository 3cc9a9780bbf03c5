"""Fitting a chain on a sample of the file, and ``--tune``."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

from sklearn.base import clone
from sklearn.model_selection import ParameterGrid

from skseis import metrics
from skseis._cli.messages import note, say, say_table, show_progress
from skseis._cli.sample import Piece, join
from skseis._cli.steps import Step, apply_steps, blaming
from skseis._core.typing import Array

_TUNING_SIZE = 2**18  # in samples
_FEWEST_LINES = {2: 64, 3: 16}  # along the first axis, by the number of axes


def learn(steps: Sequence[Step], pieces: list[Piece], tune: bool = False) -> None:
    """Fit each step on the sample as the steps before it leave it.

    A step that refits is tried on one piece, so that a bad setting stops the run at once.
    """
    for step in steps:
        middle = pieces[len(pieces) // 2]
        if tune:
            with blaming(step):
                _tune(step, middle.values if step.refits else _thinned(pieces))
        with blaming(step, middle.place if step.refits else ""):
            step.estimator.fit(middle.values if step.refits else join([p.values for p in pieces]))
        if step is not steps[-1]:
            pieces = [replace(p, values=apply_steps([step], p.values, p.place)) for p in pieces]


def _thinned(pieces: list[Piece]) -> Array:
    """Cut the sample down, since every candidate is fitted and run twice."""
    first = pieces[0].values
    n_lines = max(_TUNING_SIZE // first[0].size, _FEWEST_LINES.get(first.ndim, 8))
    count = min(max(n_lines // len(first), 1), len(pieces))
    sample = join([pieces[int((i + 0.5) * len(pieces) / count)].values for i in range(count)])
    start = max(len(sample) - n_lines, 0) // 2
    middle = sample[start : start + n_lines]
    return middle if middle.any() else sample


def _tune(step: Step, sample: Array) -> None:
    """Print the score of each candidate, and adopt the best. The first wins a tie."""
    grid = {name: values for name, values in step.method.grid.items() if name not in step.given}
    if not grid:
        reason = "its grid is all set" if step.method.grid else "no score can judge coherent noise"
        note(f"--tune leaves {step} as it is: {reason}.")
        return
    candidates = list(ParameterGrid(grid))
    scores, errors = {}, []
    for index in show_progress(range(len(candidates)), "Tuning", len(candidates), "settings"):
        trial = replace(step, estimator=clone(step.estimator), given={})
        for name, value in candidates[index].items():
            trial.set(name, value)
        try:
            with warnings.catch_warnings(action="ignore"):
                scores[index] = metrics.sure_scorer(trial.estimator, sample)
        except ValueError as error:  # such as a rank above the number of traces
            errors.append(error)
    if not scores:
        raise errors[0]
    best = max(scores, key=scores.__getitem__)
    say(f"Tuning {step.name}: the score is minus the estimated mean squared error")
    say_table(
        [
            (
                "  " + ", ".join(f"{name}={value}" for name, value in candidates[index].items()),
                f"{score:11.5g}{'  best' * (index == best)}",
            )
            for index, score in scores.items()
        ]
    )
    for name, value in candidates[best].items():
        step.set(name, value)
