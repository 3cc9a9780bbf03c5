"""Detecting, from the data, a search that has shuffled the traces or cut them into folds."""

from typing import Any

import numpy as np
from scipy.ndimage import binary_dilation, median_filter
from scipy.signal.windows import tukey
from sklearn.frozen import FrozenEstimator

from skseis._chains import working_steps
from skseis._checks.axes import time_last
from skseis._checks.callers import warn
from skseis._checks.fingerprint import fingerprint
from skseis._checks.validation import check_data
from skseis._signal.coherence import trace_coherence
from skseis._signal.robust import divide
from skseis._traces.amplitudes import unit_scale
from skseis._traces.nulls import without_nulls
from skseis._traits import traits_of
from skseis._typing import Array
from skseis.exceptions import ScoreWarning

_FEWEST_TRACES, _MOST_TRACES = 12, 96  # fewer match by chance, and more only cost time
_FEWEST_SAMPLES = 64  # so that half a trace holds a few periods
_LINE_SPAN = 21  # cells of a spectrum, of which a line and its skirts fill fewer than half
_LINE_HEIGHT = 3.0  # times the median of that span, which a wavelet's smooth spectrum stays below
_REAL_MATCH = 3.0  # standard errors
_LEAST_MATCH = 0.07  # in correlation: a filter gains little from so faint a likeness
_IN_ORDER = 0.3  # of a match's likeness; shuffled neighbours have none of it, and sorted ones most
_ALONG_DIP = 0.15  # more coherence than another order of the same traces gives by chance
_SEED = 1_402_391_557  # of that order: unlikely to be the seed of a search


def check_split(estimator: Any, X: Any) -> None:
    """Warn if the traces are shuffled, or are not those that a fit describes."""
    steps = working_steps(estimator, thaw=False)
    wrapped = [step.estimator for step in steps if traits_of(step).role == "gathers"]
    data = check_data(time_last(X))
    if wrapped and data.ndim > 2:  # its rows are gathers, in any order
        return
    takes_patches = bool(steps) and traits_of(steps[0]).role == "coder"
    if not takes_patches and is_shuffled(without_nulls(data)):
        warn(
            "These traces are less like their neighbours than like others, as if drawn at random "
            "by a halving search or a shuffled splitter, so the scores mislead: sort them, and use "
            "GridSearchCV or RandomizedSearchCV with cv=NoSplit(), on a slice of adjacent traces.",
            ScoreWarning,
        )
    elif any(traits_of(step).refits for step in steps + wrapped) and _is_new(steps, X):
        warn(
            f"What {type(estimator).__name__} learns describes only the traces that it was fitted "
            "on, and these are others. The best setting depends on their number, so scores on "
            "folds mislead: pass cv=skseis.model_selection.NoSplit().",
            ScoreWarning,
        )


def fit_metadata(estimator: Any, X: Any) -> dict[str, Any]:
    """Return the headers that the steps were fitted with, if `X` is what they were fitted on."""
    steps = working_steps(estimator, thaw=False)
    headers = {
        name: values
        for step in steps
        if not isinstance(step, FrozenEstimator)
        for name, values in getattr(step, "_fit_headers", {}).items()
    }
    return {} if not headers or _is_new(steps, X) else headers


def is_shuffled(X: Array) -> bool:
    """Tell whether traces resemble some other traces, but not their neighbours.

    A trace's best match is chosen on one half of the record and judged on the other, so chance
    gains nothing. Noise and flat events give no match that is better than any other trace.
    """
    line = X[(slice(None), *(n // 2 for n in X.shape[1:-1]))]
    line = line[np.flatnonzero(line.any(axis=-1))[:_MOST_TRACES]]
    if len(line) < _FEWEST_TRACES or line.shape[-1] < _FEWEST_SAMPLES:
        return False
    halves = [_signal_band(half) for half in np.array_split(line, 2, axis=-1)]
    early, late = map(_likeness, halves)
    rows = np.arange(len(line))
    matched = np.r_[late[rows, early.argmax(axis=1)], early[rows, late.argmax(axis=1)]]
    chance = np.std([early, late]) / np.sqrt(len(line))  # matches come in mutual pairs
    if matched.mean() <= max(_REAL_MATCH * chance, _LEAST_MATCH):
        return False
    if np.diagonal(early + late, 1).mean() / 2 > _IN_ORDER * matched.mean():
        return False
    # Steep events are like their neighbours only along their dip.
    traces = np.hstack(halves)
    unrelated = traces[np.random.default_rng(_SEED).permutation(len(traces))]
    return bool(trace_coherence(traces) - trace_coherence(unrelated) < _ALONG_DIP)


def _likeness(traces: Array) -> Array:
    """Return each pair's correlation, less what its two traces have with all."""
    units = divide(traces, np.linalg.norm(traces, axis=-1, keepdims=True))
    likeness = units @ units.T
    is_pair = ~np.eye(len(traces), dtype=bool)
    usual = likeness.mean(axis=1, where=is_pair)
    return is_pair * (likeness - usual - usual[:, None] + usual.mean())


def _signal_band(traces: Array) -> Array:
    """Favour the loud band, but cut lines out: under hum or swell any two traces match."""
    taper = tukey(traces.shape[-1])  # or a strong line would leak over the spectrum
    spectra = np.fft.rfft(np.divide(traces, unit_scale(traces), dtype=float) * taper)
    sizes = np.abs(spectra).mean(axis=0)
    smooth = median_filter(sizes, _LINE_SPAN, mode="mirror")
    is_line = binary_dilation(sizes > _LINE_HEIGHT * smooth, iterations=2)
    # Wiener's gain, with the quietest part of the spectrum taken for white noise.
    gain = 1 - divide(np.quantile(smooth, 0.25), smooth).clip(max=1) ** 2
    return np.fft.irfft(spectra * gain * ~is_line)


def _is_new(steps: list[Any], X: Any) -> bool:
    """Tell whether the first step that knows its data was fitted on other data than `X`."""
    for index, step in enumerate(steps):
        if getattr(step, "_fingerprint", None) and not isinstance(step, FrozenEstimator):
            for earlier in steps[:index]:
                X = earlier.transform(X)
            data = np.asarray(time_last(X))
            is_batch = data.ndim > 2 and traits_of(step).role == "gathers"
            return step._fingerprint != fingerprint(*(data if is_batch else [data]))
    return False
