"""The blind score of an estimator or a chain: a criterion for each kind of step.

A criterion estimates how far its step lowers the squared error, as a share of the energy of the
step's input. Doing nothing scores 0, and the gains of a chain's steps add up.
"""

from collections.abc import Iterator
from copy import copy
from itertools import groupby
from typing import Any

import numpy as np

from skseis._chains import joined, working_steps
from skseis._checks.callers import warn
from skseis._checks.validation import check_data
from skseis._reconstruct import reconstruct
from skseis._scoring.coherent import coherent_gain
from skseis._scoring.steady import SteadyNoise
from skseis._scoring.sure import clean_afresh, stein_risk
from skseis._scoring.zones import zone_gain
from skseis._traces.amplitudes import unit_scale
from skseis._traces.nulls import without_nulls
from skseis._traits import COHERENT, ZONED, traits_of
from skseis._typing import Array
from skseis.exceptions import ScoreWarning

_STEADY = ("hum", "swell")
_HELD_OUT = 0.1  # of the live traces: few enough to leave the gaps much as they are
_GAUSSIAN_L1 = np.sqrt(2 / np.pi)  # the mean magnitude of a normal variable of unit variance


def blind_score(estimator: Any, X: Any, **metadata: Any) -> float:
    """Score a fitted estimator on `X`. Each step gets the `metadata` that it takes."""
    steps, X = past_preparation(judged_steps(estimator), X, metadata)
    steps[1:] = map(_without_column_names, steps[1:])  # they get arrays here
    data = without_nulls(check_data(X))
    scale = unit_scale(data)
    total, score = _energy(data, scale), 0.0
    # Hum and swell that `stein_risk` sees are judged there, so that any two chains compare.
    treats_steady = any(each.removes in _STEADY and each.dt for each in map(traits_of, steps))
    is_joint = treats_steady and SteadyNoise(data / scale)
    stages = list(stages_of(steps, _STEADY if is_joint else ()))
    for kind, stage in stages:
        if not data.any():
            break
        start = X if hasattr(X, "columns") and stage is stages[0][1] else data
        if not kind:
            output = np.asarray(stage.transform(start.copy()))
            if output.shape != data.shape:  # a crop: the rest is judged on what it leaves
                warn_unjudged(stage)
                total *= _energy(output, scale) / _energy(data, scale)
                data = without_nulls(check_data(output))
                continue
            warn_unjudged(stage, "is judged as if it removed random noise")
            kind = "random"
        is_unused = kind in ("random", "gaps") and stage is stages[-1][1]
        output = data if is_unused else without_nulls(reconstruct(stage, start, **metadata))
        if kind == "wavelet":  # the output has other units, and is no estimate of the signal
            score += sparsity(output)
            total *= _energy(output, scale) / _energy(data, scale)
        else:
            score += (
                _gain(kind, stage, start, data, output, metadata) * _energy(data, scale) / total
            )
        data = output
    return score


def judged_steps(estimator: Any) -> list[Any]:
    """Return the steps that do the work, down to those of a chain that a filter made itself."""
    return [part for step in working_steps(estimator, thaw=False) for part in _parts_of(step)]


def _parts_of(step: Any) -> list[Any]:
    if hasattr(step, "pipeline_"):
        return judged_steps(step.pipeline_)
    if _is_gate(step) and not _kind_of(step):
        return [step._around(part) for part in judged_steps(step.estimator_)]
    return [step]


def _kind_of(step: Any) -> str:
    """Return the noise that a step treats. A gated chain is one step if SURE sees all its work."""
    kind = traits_of(step).removes
    if kind or not _is_gate(step):
        return kind
    return "random" * ({*map(_kind_of, judged_steps(step.estimator_))} <= {"random", *_STEADY})


def _is_gate(step: Any) -> bool:
    return hasattr(step, "_around") and hasattr(step, "estimator_")


def past_preparation(steps: list[Any], X: Any, metadata: dict[str, Any]) -> tuple[list[Any], Any]:
    """Run the first steps that prepare the data, as a gain or a stack does, and return the rest."""
    first, *rest = steps or [None]
    traits = traits_of(first)
    if not rest or traits.removes or traits.role not in ("foreign", "stack"):
        return steps, X
    warn_unjudged(first)
    taken = {name: metadata[name] for name in traits.headers if name in metadata}
    return past_preparation(rest, first.transform(X, **taken), metadata)


def warn_unjudged(step: Any, outcome: str = "is left out of the blind score") -> None:
    """Say that no criterion is known to suit a step."""
    warn(
        f"{type(step).__name__} {outcome}, since it is not known to treat any kind of noise here. "
        "A search over its parameters would mislead: apply it before the search, or build it on "
        "skseis.base.Filter and name the noise in its traits.",
        ScoreWarning,
    )


def sparsity(X: Array) -> float:
    """Return how much spikier than Gaussian noise the live traces are: log(l2 / l1), from 0."""
    traces = X.reshape(-1, X.shape[-1]).astype(float) / unit_scale(X)
    traces = traces[traces.any(axis=1)]
    if not len(traces):
        return 0.0
    l2 = np.sqrt(np.square(traces).sum(axis=1) * np.count_nonzero(traces, axis=1))
    return float(np.mean(np.log(_GAUSSIAN_L1 * l2 / np.abs(traces).sum(axis=1))))


def _gain(
    kind: str, stage: Any, X: Any, data: Array, output: Array, metadata: dict[str, Any]
) -> float:
    if kind in COHERENT:
        return coherent_gain(traits_of(stage), data, output)
    if kind in ZONED:
        return zone_gain(traits_of(stage), data, output, metadata.get("offsets"))
    if kind == "gaps":
        return _held_out_gain(stage, data)
    (risk, noise), scale = stein_risk(stage, X, **metadata), unit_scale(data)
    return (noise - risk) / scale / scale * data.size / _energy(data, scale)


def _held_out_gain(interpolator: Any, data: Array) -> float:
    """Hide some live traces, and assume that the dead ones are recovered as well as these."""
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


def stages_of(steps: list[Any], joining: tuple[str, ...] = ()) -> Iterator[tuple[str, Any]]:
    """Group the steps that are judged together, each group with its kind.

    Steps of the `joining` kinds count as steps for random noise.
    """
    is_coder = [traits_of(step).role in ("coder", "patches") for step in steps]
    n_filters = is_coder.index(True) if any(is_coder) else len(steps)
    kinds = [_kind_of(step) if i < n_filters else "random" for i, step in enumerate(steps)]
    joint = ("random", *joining)
    for is_joint, run in groupby(zip(kinds, steps, strict=True), lambda pair: pair[0] in joint):
        pairs = list(run)
        if is_joint:  # the first leaves noise that no model describes
            yield "random", joined([step for _, step in pairs])
        else:
            yield from pairs


def _without_column_names(step: Any) -> Any:
    if "feature_names_in_" in vars(step):
        step = copy(step)
        del step.feature_names_in_
    return step


def _energy(X: Array, scale: float) -> float:
    return float(np.square(X / scale, dtype=float).sum())
