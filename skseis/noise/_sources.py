"""From what a user knows of the noise, which may be nothing, to a model of it."""

from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from skseis._checks.callers import warn
from skseis._checks.parameters import check_choice, check_float
from skseis._checks.validation import check_data
from skseis._traces.mutes import to_edges
from skseis._traces.nulls import without_nulls
from skseis._typing import Array
from skseis.noise._estimate import has_enough_traces, measure_noise
from skseis.noise._evening import USUAL_WINDOW, EvenRecord, even_out
from skseis.noise._model import NoiseModel, uniform_noise
from skseis.noise._sample import FEWEST_SAMPLES, model_of_sample, widened

_LOUDEST_NOISE = 2.0  # times the whole record, of which it is a part


def find_noise(
    X: Array, noise: Any, fitted: NoiseModel | None, n_threads: int | None
) -> tuple[EvenRecord, NoiseModel]:
    """Return `X` evened out, and its noise, for any `noise` that `PatchDenoiser` takes.

    A `fitted` model lends its spectra to one that is measured blind.
    """
    if isinstance(noise, str):
        white = check_choice(noise, "noise", ["auto", "white"]) == "white"
        return _measure_blind(X, white, fitted, n_threads)
    if isinstance(noise, Real):
        std = check_float(noise, "noise", minimum=0)
        return even_out(X, None, uneven=False), uniform_noise(X.shape, std)
    record = even_out(X, None, uneven=True)
    if isinstance(noise, slice):
        model = _model_of_times(record, noise, fitted, n_threads)
    elif isinstance(noise, NoiseModel):
        model = noise
    else:
        model = _model_of_window(noise, X)
    if len(model.shape) != X.ndim:
        raise ValueError(
            f"noise describes data of shape {model.shape}, but X has {X.ndim} axes: measure the "
            "noise on data with as many."
        )
    if model.shape[:-1] != X.shape[:-1]:
        model = model._for_other_traces(X.shape)
    _warn_if_louder(model, record)
    mutes = to_edges(record.muted)
    return record, replace(model, shape=X.shape, mute_edges=mutes, channels=record.channels)


def _warn_if_louder(model: NoiseModel, record: EvenRecord) -> None:
    live = record.traces[~record.muted]
    if live.size and np.median(model.levels) > _LOUDEST_NOISE * record.scale * live.std(
        dtype=float
    ):
        warn(
            "The noise that was given is far louder than the data itself, so little will be kept. "
            "Check that both are in the same units, and that it holds no signal."
        )


def _measure_blind(
    X: Array, white: bool, fitted: NoiseModel | None, n_threads: int | None
) -> tuple[EvenRecord, NoiseModel]:
    window = None if fitted is None else max(2 * (len(fitted.spectrum) - 1), USUAL_WINDOW)
    # A model that release 0.1.0 stored goes on giving its results.
    by_frequency = fitted is None or not getattr(fitted, "_is_of_0_1_0", False)
    record = even_out(X, window, uneven=not white, by_frequency=by_frequency)
    if fitted is not None and not has_enough_traces(record.muted):
        return record, fitted._for_other_traces(X.shape)
    return record, measure_noise(record, white, fitted, n_threads)


def _model_of_times(
    record: EvenRecord, times: slice, fitted: NoiseModel | None, n_threads: int | None
) -> NoiseModel:
    n_samples = record.traces.shape[-1]
    is_whole = all(
        isinstance(end, Integral | None) for end in (times.start, times.stop, times.step)
    )
    start, stop, step = times.indices(n_samples) if is_whole else (0, 0, 1)
    if step != 1 or stop - start < FEWEST_SAMPLES:
        raise ValueError(
            f"noise={times!r} is not valid: pass a range of at least {FEWEST_SAMPLES} of the "
            f"{n_samples} samples, with no signal in it, as in slice(0, 100)."
        )
    if model := model_of_sample(record, times):
        return _following_gain(model, measure_noise(record, False, None, n_threads), (start, stop))
    if fitted is None:
        raise ValueError(
            f"noise={times!r} holds nothing but mutes: pass a range in which noise was recorded, "
            'or noise="auto".'
        )
    return fitted


def _following_gain(model: NoiseModel, blind: NoiseModel, window: tuple[int, int]) -> NoiseModel:
    """Let the level of a window of noise grow or fall with time as the `blind` one does."""
    times = blind.centres[-1]
    curve = np.median(blind.levels.reshape(-1, len(times)), axis=0)
    in_window = np.sqrt(np.mean(np.interp(np.arange(*window), times, curve) ** 2))
    if not in_window:
        return model
    levels = model.levels * curve / in_window
    return replace(model, levels=levels, centres=(*model.centres[:-1], times))


def _model_of_window(noise: Any, X: Array) -> NoiseModel:
    if np.ndim(noise) < 2 or np.shape(noise)[-1] < FEWEST_SAMPLES:
        raise ValueError(
            f'noise, of shape {np.shape(noise)}, is not valid: pass "auto", "white", a standard '
            "deviation, a NoiseModel, a slice of samples, or a window of pure noise of shape "
            f"(n_traces, n_samples) with at least {FEWEST_SAMPLES} samples."
        )
    record = even_out(without_nulls(check_data(noise, "noise")), USUAL_WINDOW, uneven=True)
    model = model_of_sample(record, slice(None))
    if model is None:
        raise ValueError(
            "noise holds nothing but mutes: pass a window in which noise was recorded."
        )
    model.smear = tuple(map(widened, model.smear[::-1], X.shape[-2::-1]))[::-1]
    if len(model.shape) == 2 < X.ndim:  # a line of noise serves for every line of a cube
        model = model._for_other_traces(X.shape)
        model.smear = (*[np.ones((2, 2))] * (X.ndim - 2), *model.smear) if model.smear else ()
    return model
