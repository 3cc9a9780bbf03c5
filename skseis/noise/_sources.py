"""Turning the ``noise`` parameter of a filter into a noise model."""

from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from skseis._checks.axes import time_last
from skseis._checks.callers import warn
from skseis._checks.parameters import check_choice, check_float
from skseis._checks.validation import check_data
from skseis._signal.frames import Frames
from skseis._traces.mutes import to_edges
from skseis._traces.nulls import without_nulls
from skseis._typing import Array
from skseis.noise._ambient.model import QuietTimes
from skseis.noise._equalisation import EvenRecord, centre, equalise, fill_gaps
from skseis.noise._estimate import WHERE_SAMPLED, measure_blind
from skseis.noise._incoherent import model_of_floor
from skseis.noise._likeness import Likeness
from skseis.noise._model import NoiseModel, uniform_noise
from skseis.noise._sample import FEWEST_SAMPLES, Sample, widened
from skseis.noise._silence import find_silence

_LOUDEST_NOISE = 2.0  # times the whole record, of which it is a part


def find_noise(
    X: Array, noise: Any, fitted: NoiseModel | None, n_threads: int | None
) -> tuple[EvenRecord, NoiseModel]:
    """Return `X` equalised, and its noise, for any `noise` that `PatchDenoiser` takes.

    The spectra of a small gather are drawn toward those of a `fitted` model.
    """
    if isinstance(noise, str):
        if noise != WHERE_SAMPLED:
            check_choice(noise, "noise", ["auto", "incoherent", "white"])
        return measure_blind(X, noise, fitted, n_threads)
    if isinstance(noise, QuietTimes):
        return noise.measure(X, fitted, n_threads)
    is_level = isinstance(noise, Real)
    record = centre(X, keep_bias=is_level, n_threads=n_threads)
    is_alone = False
    if not is_level:
        likeness = Likeness(record.traces, record.muted, Frames(X.shape[-1], record.window // 2))
        silence = find_silence(record.traces, record.muted, likeness)
        is_alone = bool(silence and likeness.has_no_neighbours(silence.loud_frames))
        if silence:
            record.roughness = likeness.roughness()
        if not is_alone:
            is_raw = bool(silence) or not likeness.is_like_a_stack()
            equalise(record, silence.samples if silence else None, may_alias=is_raw)
    fill_gaps(record)
    if is_level:
        return record, uniform_noise(X.shape, check_float(noise, "noise", minimum=0))
    if isinstance(noise, slice):
        model = _model_of_times(record, noise, fitted, n_threads)
    elif isinstance(noise, NoiseModel):
        model = noise
        if model.colours is not None and model.shape == X.shape:
            return centre(X), model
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
    return record, replace(
        model,
        shape=X.shape,
        mute_edges=mutes,
        colours=np.ones((*X.shape[:-1], 2)) if is_alone else None,
        channels=record.channels,
        reversed_channels=record.reversed_channels,
    )


def _warn_if_louder(model: NoiseModel, record: EvenRecord) -> None:
    live = record.traces[~record.muted]
    if live.size and np.median(model.levels) > _LOUDEST_NOISE * record.scale * live.std(
        dtype=float
    ):
        warn(
            "The noise that was given is far louder than the data itself, so little will be kept. "
            "Check that both are in the same units, and that it holds no signal."
        )


def _model_of_sample(record: EvenRecord, times: slice) -> NoiseModel | None:
    """Return the model of the noise at these `times`; None if too little was recorded there."""
    X, live = record.traces[..., times], ~record.muted[..., times]
    if live.sum(axis=-1).max() < FEWEST_SAMPLES or not (X * live).any():
        return None
    sample = Sample(X, live, record.window)
    spectrum, smear = sample.spectra()
    levels = record.scale * sample.levels[..., None] * np.sqrt(np.mean(sample.gain**2))
    centres = (*map(np.arange, X.shape[:-1]), np.zeros(1))
    return NoiseModel(X.shape, spectrum, levels, centres, np.zeros(0, int), smear)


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
    if model := _model_of_sample(record, times):
        return _following_gain(model, model_of_floor(record, None, n_threads), (start, stop))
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
    noise = time_last(noise)
    if np.ndim(noise) < 2 or np.shape(noise)[-1] < FEWEST_SAMPLES:
        raise ValueError(
            f'noise, of shape {np.shape(noise)}, is not valid: pass "auto", "white", a standard '
            "deviation, a NoiseModel, a slice of samples, or a window of pure noise of shape "
            f"(n_traces, n_samples) with at least {FEWEST_SAMPLES} samples."
        )
    record = centre(without_nulls(check_data(noise, "noise")))
    equalise(record)
    fill_gaps(record)
    model = _model_of_sample(record, slice(None))
    if model is None:
        raise ValueError(
            "noise holds nothing but mutes: pass a window in which noise was recorded."
        )
    model.smear = tuple(map(widened, model.smear[::-1], X.shape[-2::-1]))[::-1]
    if len(model.shape) == 2 < X.ndim:  # a line of noise serves for every line of a cube
        model = model._for_other_traces(X.shape)
        model.smear = (*[np.ones((2, 2))] * (X.ndim - 2), *model.smear) if model.smear else ()
    return model
