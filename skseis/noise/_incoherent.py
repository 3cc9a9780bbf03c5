"""The noise of a record that has no silence, from its f-k floor or its empty bands."""

import numpy as np
from scipy import ndimage

from skseis._signal.frames import Frames, power
from skseis._signal.robust import divide, row_quantile, winsorised_mean
from skseis._traces.mutes import to_edges
from skseis._typing import Array
from skseis.noise._equalisation import EvenRecord
from skseis.noise._floor import Floors, has_enough_traces, measure_floors
from skseis.noise._levels import cap_levels, limit_growth, smooth_levels
from skseis.noise._likeness import Likeness
from skseis.noise._model import EMPTY_BANDS, FLOOR, NoiseModel, drawn_toward, smears_toward
from skseis.noise._smear import measure_smear

_ENOUGH_SAMPLES = 2**13  # some ten windows: with fewer, the survey's spectra are the better guess
_UNGAINED = 30.0  # in power, from the loudest time to the later half: a stack varies less
_GUST = 1.3  # in amplitude
_UNSTEADY = (0.4, 0.65)  # in log power, from a straight line through three windows
_FAR = range(6, 16)  # traces
_WAVES = 0.25  # a coherence so far apart that noise is unlikely to have
_MOST_OF_BOTH = 1.1  # either estimate may be a little high
_FEWEST_BENDS = 8
_ROUGHEST = 0.2  # of the power: a higher floor is noise, which a short automatic gain makes leap


def model_of_floor(
    record: EvenRecord,
    like: NoiseModel | None,
    n_threads: int | None,
    *,
    white: bool = False,
    may_be_raw: bool = False,
) -> NoiseModel:
    """Take for noise what fills the f-k plane of every window.

    The spectra of a small record are drawn toward those of a model that it is `like`. If the
    record `may_be_raw`, a floor that fades with the signal is taken for scattered signal.
    """
    X, muted, window = record.traces, record.muted, min(record.window, record.traces.shape[-1])
    is_few = not has_enough_traces(muted)
    white, weight = white or is_few, np.count_nonzero(~muted) / _ENOUGH_SAMPLES
    like = like if like is not None and like.evidence == FLOOR else None
    smear = () if white else measure_smear(X, muted, window, n_threads)
    if like and not white:
        smear = smears_toward(smear, like.smear, weight)
    floors = measure_floors(X, muted, window, smear, n_threads)
    if smear and _are_waves(floors, X, window):
        smear, floors = (), measure_floors(X, muted, window, (), n_threads)
    quiet = floors.quiet
    if is_few:  # nothing tells noise from signal but the frequencies that the signal leaves empty
        quiet = np.broadcast_to(np.quantile(quiet.mean(axis=0), 0.25), quiet.shape)
    elif not white:
        quiet = _steady_part(floors)
    spectrum = np.ones(quiet.shape[1]) if white else _fit_spectrum(quiet)
    if like and not white and len(like.spectrum) == len(spectrum):
        spectrum = drawn_toward(spectrum, like.spectrum, weight)
    variances = _fit_variances(quiet, spectrum)
    if white:
        variances[:] = np.median(variances)
    logs, shares = map(floors.on_grid, (np.log(variances), variances / floors.total.mean(axis=1)))
    levels, centres = smooth_levels(logs, shares, floors.centres)
    if not white:
        levels, centres = cap_levels(levels, centres, X, muted, record.window // 4)
        levels = limit_growth(levels, centres[-1])
        totals = floors.over_time(floors.total.mean(axis=1, keepdims=True))[:, 0]
        if may_be_raw and totals.max() > _UNGAINED * np.median(totals[len(totals) // 2 :]):
            # Noise does not fade, so there is no more of it early than lasts to the end.
            spectrum = spectrum * floors.lasting_shares()
            levels = np.minimum(levels, _GUST * levels[..., -2:].mean(axis=-1, keepdims=True))
            levels, spectrum = levels * spectrum.mean() ** 0.5, spectrum / spectrum.mean()
    levels, evidence = record.scale * levels * X.any(), EMPTY_BANDS if is_few else FLOOR
    return NoiseModel(X.shape, spectrum, levels, centres, to_edges(muted), smear, evidence=evidence)


def model_of_empty_bands(record: EvenRecord, likeness: Likeness) -> NoiseModel:
    """Take for each trace's noise the white level of its quietest frequencies and times."""
    shape, is_whole = record.traces.shape, likeness.is_whole
    shares = divide(power(likeness.units).sum(axis=-2), is_whole.sum(axis=-1, keepdims=True))
    quiet = np.nan_to_num(row_quantile(likeness.powers, 0.25, is_whole), posinf=0)[..., None]
    lowest = shares.shape[-1] * np.quantile(shares, 0.25, axis=-1, keepdims=True)
    levels = record.scale * np.sqrt(quiet * lowest)
    centres = (*map(np.arange, shape[:-1]), np.zeros(1))
    return NoiseModel(
        shape,
        np.ones(2),
        levels,
        centres,
        to_edges(record.muted),
        colours=np.ones((*shape[:-1], 2)),
        evidence=EMPTY_BANDS,
    )


def _are_waves(floors: Floors, X: Array, window: int) -> bool:
    """Tell whether the floor claims power that continues across the spread, as crossing waves do.

    Smeared noise reaches a few traces, so its share and the coherence beyond that add up to 1 at
    most.
    """
    share = floors.quiet.sum() / floors.total.sum()
    line = X[tuple(length // 2 for length in X.shape[:-2])]
    if share < _WAVES or len(line) < 2 * _FAR.stop:
        return False
    spectra = Frames(line.shape[1], window).analyse(line[: 8 * _FAR.stop])
    shared = [np.abs(np.mean(spectra[far:] * spectra[:-far].conj(), axis=(0, 1))) for far in _FAR]
    coherence = divide(np.max(shared, axis=0).sum(), power(spectra).mean(axis=(0, 1)).sum())
    # Half the frames overlap, and smeared traces count as a third each.
    chance = 2 / np.sqrt(spectra.shape[1] / 2 * (len(spectra) - _FAR.start) / 3)
    return bool(coherence > max(_WAVES, chance) and share + coherence > _MOST_OF_BOTH)


def _steady_part(floors: Floors) -> Array:
    """Lower floors that leap from window to window to the lowest of them: they are events."""
    quiet = floors.quiet
    logs = floors.on_grid(np.log(_fit_variances(quiet, _fit_spectrum(quiet))))
    bends = np.abs(np.diff(logs, 2))
    share = np.median(quiet.sum(axis=1) / floors.total.sum(axis=1))
    if np.count_nonzero(bends > 0) < _FEWEST_BENDS or share > _ROUGHEST:
        return quiet
    doubt = np.interp(np.nanquantile(bends, 1 / 3), _UNSTEADY, [0, 1])
    lowest = np.quantile(ndimage.uniform_filter1d(quiet, 5, mode="mirror"), 0.05, axis=0)
    return quiet * np.minimum(_GUST**2 * lowest / quiet, 1) ** doubt


def _fit_variances(floors: Array, spectrum: Array) -> Array:
    # Where the noise has no power, the floor holds only what leaks from the signal.
    return winsorised_mean(floors / spectrum, np.minimum(spectrum, 1) ** 2)


def _fit_spectrum(floors: Array) -> Array:
    spectrum = np.ones(floors.shape[1])
    for _ in range(3):
        shapes = floors / _fit_variances(floors, spectrum)[:, None]
        spectrum = winsorised_mean(shapes.T, np.ones(len(floors)))
        spectrum /= spectrum.mean()
    return spectrum
