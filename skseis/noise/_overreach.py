"""Warning of a filter that has taken much more than the noise."""

import numpy as np
from scipy import ndimage

from skseis._checks.callers import is_muted, warn
from skseis._signal.robust import divide
from skseis._traces.amplitudes import piece_power, unit_scale
from skseis._typing import Array
from skseis.exceptions import SignalLossWarning
from skseis.noise._equalisation import USUAL_WINDOW
from skseis.noise._estimate import measure_blind

_FEWEST_SAMPLES = 4096  # fewer, as in one window of a larger filter, show too little of the noise
_MOST_TRACES = 128  # around the worst place, on which the noise is measured
_ACROSS = 9  # traces: with their median, one bad channel or burst does not count
_TOO_MUCH = 5.0  # times the power of the noise: the error is then 6 dB above what it was
_NOTICEABLE = 0.02  # of the record


def warn_of_overreach(X: Array, result: Array, name: str) -> None:
    """Say where the part that a filter of random noise removed far outweighs the noise."""
    if X.size < _FEWEST_SAMPLES or X.shape[-1] < USUAL_WINDOW or is_muted(SignalLossWarning):
        return
    scale, removed = unit_scale(X), X - result
    powers = piece_power(removed, USUAL_WINDOW, scale)
    if not powers.any() or not _is_suspect(removed, powers):
        return
    *line, worst = np.unravel_index(powers.sum(axis=-1).argmax(), X.shape[:-1])
    first = int(np.clip(worst - _MOST_TRACES // 2, 0, max(X.shape[-2] - _MOST_TRACES, 0)))
    near = (*line, slice(first, first + _MOST_TRACES))
    noise = piece_power(measure_blind(X[near], "auto")[1].local_std(), USUAL_WINDOW, scale)
    ratios = ndimage.median_filter(divide(powers[near], noise), (_ACROSS, 1), mode="mirror")
    # What is under a thousandth of the data does no harm, however clean the record is.
    ratios *= powers[near] > 1e-3 * piece_power(X[near], USUAL_WINDOW, scale)
    if np.mean(ratios > _TOO_MUCH) > _NOTICEABLE:
        trace, piece = np.unravel_index(ratios.argmax(), ratios.shape)
        place = ", ".join(map(str, [*line, first + trace]))
        warn(
            f"{name} removed much more than the noise, and so took signal: in "
            f"{np.mean(ratios > _TOO_MUCH):.0%} of the record around trace {place}, and at worst "
            f"{10 * np.log10(ratios.max()):.0f} dB more, near sample "
            f"{piece * USUAL_WINDOW + USUAL_WINDOW // 2} (both counted from 0). Use a gentler "
            "setting, or PatchDenoiser, which keeps to the noise that it measures.",
            SignalLossWarning,
        )


def _is_suspect(removed: Array, powers: Array) -> bool:
    """Tell quickly whether the removed part is unsteady, or continues from trace to trace."""
    low, high = np.quantile(powers[powers > 0], [0.25, 1 - _NOTICEABLE])
    rows = removed.reshape(-1, removed.shape[-1])[:_MOST_TRACES] / unit_scale(removed)
    return high > _TOO_MUCH * low or np.vdot(rows[1:], rows[:-1]) > np.vdot(rows, rows) / 2
