"""Fitting a chain on a sample of the file, and ``--tune``."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace

from sklearn.base import clone
from sklearn.model_selection import ParameterGrid

import skseis
from skseis._cli.messages import note, say, say_table, show_progress
from skseis._cli.sample import Piece, join
from skseis._cli.steps import Step, apply_steps, blaming
from skseis._core.typing import Array

_TUNING_SIZE = 2**19  # in samples


def learn(steps: Sequence[Step], pieces: list[Piece], tune: bool = False) -> None:
    """Fit each step on the sample as the steps before it leave it.

    A step that refits is tried on one piece, so that a bad setting stops the run at once.
    """
    for step in steps:
        middle = pieces[len(pieces) // 2]
        if tune:
            with blaming(step):
                _tune(step, middle.values if step.method.refits else _thinned(pieces))
        with blaming(step, middle.place if step.refits else ""):
            step.estimator.fit(middle.values if step.refits else join([p.values for p in pieces]))
        if step is not steps[-1]:
            pieces = [replace(p, values=apply_steps([step], p.values, p.place)) for p in pieces]


def _thinned(pieces: list[Piece]) -> Array:
    every = math.ceil(sum(piece.values.size for piece in pieces) / _TUNING_SIZE)
    return join([piece.values for piece in pieces[::every]])


def _tune(step: Step, sample: Array) -> None:
    """Print the score of each candidate, and adopt the best. The first wins a tie."""
    grid = {name: values for name, values in step.method.grid.items() if name not in step.given}
    if not grid:
        note(f"{step} has nothing left for --tune to choose.")
        return
    scorer, candidates = getattr(skseis.metrics, step.method.scorer), list(ParameterGrid(grid))
    scores, errors = {}, []
    for index in show_progress(range(len(candidates)), "Tuning", len(candidates), "settings"):
        trial = replace(step, estimator=clone(step.estimator), given={})
        for name, value in candidates[index].items():
            trial.set(name, value)
        try:
            with warnings.catch_warnings(action="ignore"):
                scores[index] = scorer(trial.estimator.fit(sample), sample)
        except ValueError as error:  # such as a rank above the number of traces
            errors.append(error)
    if not scores:
        raise errors[0]
    best = max(scores, key=scores.__getitem__)
    say(f"Tuning {step.name} by {step.method.scorer}; greater is better")
    say_table(
        [
            (
                "  " + ", ".join(f"{name}={value}" for name, value in candidates[index].items()),
                f"{score:10.4g}{'  best' * (index == best)}",
            )
            for index, score in scores.items()
        ]
    )
    for name, value in candidates[best].items():
        step.set(name, value)
