"""The blind score of an estimator or a chain: a criterion for each kind of step.

A criterion estimates how far its step lowers the squared error, as a share of the energy of the
step's input. Doing nothing scores 0, and the gains of a chain's steps add up.
"""

from collections.abc import Iterator
from copy import copy
from itertools import groupby
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from skseis._core.amplitudes import unit_scale
from skseis._core.nulls import without_nulls
from skseis._core.traits import traits_of
from skseis._core.typing import Array
from skseis._core.validation import check_data
from skseis._reconstruct import reconstruct, working_steps
from skseis.metrics._coherent import coherent_gain
from skseis.metrics._sure import clean_afresh, stein_risk

_HELD_OUT = 0.1  # of the live traces: few enough to leave the gaps much as they are
_GAUSSIAN_L1 = np.sqrt(2 / np.pi)  # the mean magnitude of a normal variable of unit variance


def blind_score(estimator: Any, X: Any, **metadata: Any) -> float:
    """Score a fitted estimator on `X`. Each step gets the `metadata` that it takes."""
    steps = judged_steps(estimator)
    while len(steps) > 1 and not _is_ours(steps[0]):  # it prepares the data, as a gain does
        X = steps.pop(0).transform(X)
    steps[1:] = map(_without_column_names, steps[1:])  # they get arrays here
    data = without_nulls(check_data(X))
    scale = unit_scale(data)
    total, score = _energy(data, scale), 0.0
    stages = list(_stages(steps))
    for kind, stage in stages:
        if not data.any():
            break
        is_unused = kind in ("random", "gaps") and stage is stages[-1][1]
        start = X if hasattr(X, "columns") and stage is stages[0][1] else data
        output = data if is_unused else without_nulls(reconstruct(stage, start, **metadata))
        if kind == "wavelet":  # the output has other units, and is no estimate of the signal
            score += sparsity(output)
            total *= _energy(output, scale) / _energy(data, scale)
        else:
            score += _gain(kind, stage, start, data, output) * _energy(data, scale) / total
        data = output
    return score


def judged_steps(estimator: Any) -> list[Any]:
    """Return the steps that do the work, down to those of a chain that a filter made itself."""
    return [
        part
        for step in working_steps(estimator, thaw=False)
        for part in (judged_steps(step.pipeline_) if hasattr(step, "pipeline_") else [step])
    ]


def kind_of(step: Any) -> str:
    """Return what a step removes, or "gaps" if it only fills dead traces, or else "random"."""
    traits = traits_of(step)
    return traits.removes or ("gaps" if traits.fills_dead_traces else "random")


def sparsity(X: Array) -> float:
    """Return how much spikier than Gaussian noise the live traces are: log(l2 / l1), from 0."""
    traces = X.reshape(-1, X.shape[-1]).astype(float) / unit_scale(X)
    traces = traces[traces.any(axis=1)]
    if not len(traces):
        return 0.0
    l2 = np.sqrt(np.square(traces).sum(axis=1) * np.count_nonzero(traces, axis=1))
    return float(np.mean(np.log(_GAUSSIAN_L1 * l2 / np.abs(traces).sum(axis=1))))


def _gain(kind: str, stage: Any, X: Any, data: Array, output: Array) -> float:
    if kind == "coherent":
        return coherent_gain(stage, data, output)
    if kind == "gaps":
        return _held_out_gain(stage, data)
    (risk, noise), scale = stein_risk(stage, X), unit_scale(data)
    return (noise - risk) / scale / scale * data.size / _energy(data, scale)


def _held_out_gain(interpolator: Any, data: Array) -> float:
    """Hide some live traces, and take what is recovered of them to hold for the dead ones."""
    is_live = data.any(axis=-1)
    live = np.flatnonzero(is_live)
    if len(live) < 2:
        return 0.0
    hidden = np.zeros_like(is_live)
    count = max(round(_HELD_OUT * len(live)), 1)
    hidden.flat[np.random.default_rng(0).choice(live, count, replace=False)] = True
    filled = clean_afresh(interpolator, data * ~hidden[..., None])
    scale = unit_scale(data)
    recovered = 1 - _energy(filled[hidden] - data[hidden], scale) / _energy(data[hidden], scale)
    return recovered * max(is_live.size - len(live), 1) / len(live)


def _stages(steps: list[Any]) -> Iterator[tuple[str, Any]]:
    """Group the steps that are judged together, each group with its kind."""
    is_coder = [hasattr(step, "inverse_transform") and _is_ours(step) for step in steps]
    n_filters = is_coder.index(True) if any(is_coder) else len(steps)
    kinds = [*map(kind_of, steps[:n_filters]), *["random"] * (len(steps) - n_filters)]
    for kind, pairs in groupby(zip(kinds, steps, strict=True), key=lambda pair: pair[0]):
        group = [step for _, step in pairs]
        if kind == "random" and len(group) > 1:  # the first leaves noise that no model describes
            yield kind, Pipeline([(f"step{i}", step) for i, step in enumerate(group)])
        else:
            yield from ((kind, step) for step in group)


def _without_column_names(step: Any) -> Any:
    if "feature_names_in_" in vars(step):
        step = copy(step)
        del step.feature_names_in_
    return step


def _is_ours(step: Any) -> bool:
    return any(hasattr(part, "_traits") for part in working_steps(step))


def _energy(X: Array, scale: float) -> float:
    return float(np.square(X / scale, dtype=float).sum())
