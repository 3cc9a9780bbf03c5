"""Choosing the evidence by which the noise of a record is measured."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from skseis._checks.parameters import check_bool
from skseis._checks.unit_axes import first_unit_axes
from skseis._checks.validation import check_data
from skseis._signal.frames import Frames
from skseis._signal.robust import divide
from skseis._traces.amplitudes import muted_samples, unit_scale
from skseis._traces.nulls import without_nulls
from skseis._typing import Array, Shape
from skseis.noise._ambient.long_periods import short_periods
from skseis.noise._equalisation import USUAL_WINDOW, EvenRecord, centre, equalise, fill_gaps
from skseis.noise._floor import has_enough_traces
from skseis.noise._incoherent import model_of_empty_bands, model_of_floor
from skseis.noise._likeness import Likeness
from skseis.noise._model import NoiseModel
from skseis.noise._raw import model_of_silence
from skseis.noise._silence import Silence, find_silence

WHERE_SAMPLED = "incoherent where well sampled"  # what `AutoDenoiser` asks for on land

_WELL_SAMPLED = 0.7  # the correlation of the signal with what its neighbours predict
_STEP = 1.5  # in amplitude: a floor this far above the silence is not a measuring error
_SHORT = 5000  # samples: fewer leave the spectrum of a narrow band uncertain
_AGREEING = (0.82, 1.75)  # in amplitude
_ALIKE = 0.8  # the share of their power that two spectra have in common
_LONG_RECORD = 2048  # samples: 20 s at a station, or a few periods of the microseism
_WATER = 3.0  # in amplitude: the step at the sea floor
_SOME_TRACES = 16  # along each axis of a cube: enough to tell whether its lines are related


def estimate_noise(
    X: ArrayLike, *, white: bool = False, n_threads: int | None = None
) -> NoiseModel:
    """Estimate the spectra and the local level of the random noise in an array.

    In a raw record, noise is what a second shot would not repeat. It is measured before the first
    arrivals or in the faded tail, coherent or not, and follows any gain. In a stack, or a record
    that has no such time, it is what fills a broad range of wavenumbers in every window. Mutes,
    dead traces and null values are left out. Statics and uneven coupling count as signal.

    Parameters
    ----------
    X : array-like of shape (..., n_traces, n_samples)
        Noisy data, with time last.
    white : bool, default=False
        Whether to assume independent traces, a flat spectrum and one level everywhere.
    n_threads : int, optional
        Threads to use; all available cores by default.

    Returns
    -------
    NoiseModel
        The noise of `X`. Its ``evidence`` says how it was measured.

    See Also
    --------
    skseis.PatchDenoiser : Removes this noise.
    skseis.plot.noise_model : Draws the model.

    Examples
    --------
    >>> import numpy as np
    >>> from skseis.datasets import add_noise, make_gather
    >>> from skseis.noise import estimate_noise
    >>> clean = make_gather(random_state=0)
    >>> noisy = add_noise(clean, band=(8, 55), dt=0.004, random_state=0)
    >>> round(estimate_noise(noisy).std / float(np.std(noisy - clean)), 1)
    1.0
    """
    data, white = without_nulls(check_data(X)), check_bool(white, "white")
    axes = first_unit_axes(data.shape, data.ndim - 2)
    _, model = measure_blind(data.squeeze(axes), "white" if white else "auto", None, n_threads)
    return model._with_unit_axes(data.shape, axes) if axes else model


def measure_blind(
    X: Array, kind: str, like: NoiseModel | None = None, n_threads: int | None = None
) -> tuple[EvenRecord, NoiseModel]:
    """Return `X` equalised, and its noise. A small gather leans on the model that it is `like`.

    The `kind` is "auto", "incoherent", "white" or `WHERE_SAMPLED`.
    """
    record, silence, may_be_raw = (
        centre(X, keep_bias=kind == "white", n_threads=n_threads),
        None,
        False,
    )
    if kind not in ("incoherent", "white"):
        likeness = Likeness(record.traces, record.muted, Frames(X.shape[-1], record.window // 2))
        silence = find_silence(record.traces, record.muted, likeness)
        is_alone = silence is not None and likeness.has_no_neighbours(silence.loud_frames)
        if is_alone or X.shape[-1] >= _LONG_RECORD:
            if found := _above_microseism(record, silence, is_alone, n_threads):
                return found
            if silence and is_alone:
                return record, model_of_silence(record, silence, None, True, n_threads)[0]
        if not silence and has_enough_traces(record.muted) and likeness.has_lone_events():
            return record, model_of_empty_bands(record, likeness)
        may_be_raw = not likeness.is_like_a_stack()
    if silence:
        record.roughness = likeness.roughness()
    if kind != "white":
        equalise(
            record, silence.samples if silence else None, may_alias=may_be_raw or bool(silence)
        )
    fill_gaps(record)
    if silence:
        model, steps_up = model_of_silence(record, silence, like, False, n_threads)
        if kind == WHERE_SAMPLED:
            steps_up |= likeness.predictability(silence.loud_frames) > _WELL_SAMPLED
        is_short = np.count_nonzero(silence.samples) < _SHORT
        if steps_up or is_short:
            below = _without_water(X, silence, model) if steps_up else record
            floor = model_of_floor(below, like, n_threads, may_be_raw=may_be_raw)
            is_louder = np.median(floor.levels) > _STEP * np.median(model.levels)
            # A floor that bears out a short silence is the better measure of the same noise.
            if (steps_up and is_louder) or (is_short and _agree(floor, model)):
                record, model = below, floor
    elif like is not None and not has_enough_traces(record.muted):
        model = like._for_other_traces(X.shape)
    else:
        model = model_of_floor(
            record, like, n_threads, white=kind == "white", may_be_raw=may_be_raw
        )
    return record, replace(
        model, channels=record.channels, reversed_channels=record.reversed_channels
    )


def unrelated_lines(X: Array) -> Shape:
    """Return the axes along which a cube is only a batch, if its traces are related on another."""
    if X.ndim < 3:
        return ()
    starts = [max(length - _SOME_TRACES, 0) // 2 for length in X.shape[:-1]]
    some = X[tuple(slice(start, start + _SOME_TRACES) for start in starts)]
    frames = Frames(X.shape[-1], USUAL_WINDOW // 2)
    some = (some / unit_scale(some)).astype(np.float32)
    axes = Likeness(some, muted_samples(some), frames).unrelated_axes()
    return axes if len(axes) < _n_lateral_axes(some) else ()


def _above_microseism(
    record: EvenRecord, silence: Silence | None, is_alone: bool, n_threads: int | None
) -> tuple[EvenRecord, NoiseModel] | None:
    """Measure unrelated stations without their long periods, if those would hide the arrivals."""
    shape, is_quiet = record.traces.shape, silence.samples if silence else ~record.muted
    traces, muted, is_quiet = (
        a.reshape(-1, shape[-1]) for a in (record.traces, record.muted, is_quiet)
    )
    if (rest := short_periods(traces, muted, is_quiet, are_stations=True)) is None:
        return None
    record = replace(record, traces=rest.reshape(shape))
    likeness = Likeness(record.traces, record.muted, Frames(shape[-1], record.window // 2))
    silence = find_silence(record.traces, record.muted, likeness)
    if silence and (is_alone or likeness.has_no_neighbours(silence.loud_frames)):
        return record, model_of_silence(record, silence, None, True, n_threads)[0]
    if is_alone or likeness.has_lone_events():
        return record, model_of_empty_bands(record, likeness)
    return None


def _agree(floor: NoiseModel, silence: NoiseModel) -> bool:
    """Tell whether the floor has the silence's spectra, and is seldom far from its level."""
    levels = (model._smooth_std() for model in (floor, silence))
    usual, high = np.quantile(divide(*levels), [0.5, 0.9])
    spread = np.subtract(floor.neighbour_correlation, silence.neighbour_correlation)
    is_alike = min(floor._overlap(silence), 1 - np.abs(spread).max()) > _ALIKE
    return bool(is_alike and usual > _AGREEING[0] and high < _AGREEING[1])


def _n_lateral_axes(X: Array) -> int:
    return sum(length > 1 for length in X.shape[:-1])


def _without_water(X: Array, silence: Silence, model: NoiseModel) -> EvenRecord:
    """Equalise a record as a stack, with its start for a mute if that is far quieter."""
    record = centre(X)
    first = record.traces[np.roll(silence.samples, record.window // 2, -1) & ~silence.samples]
    if first.size and np.median(np.abs(first)) > _WATER * np.median(model.levels / record.scale):
        record.muted = record.muted | silence.samples
    equalise(record)
    fill_gaps(record)
    return record
