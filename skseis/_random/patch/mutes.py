"""Carrying events on into mutes and gaps, so that filters do not fade them toward an edge."""

import math

import numpy as np

from skseis._accel.jit import jit
from skseis._checks.callers import warn
from skseis._signal.coherence import trace_coherence
from skseis._traces.guard import ImplausibleResultWarning
from skseis._traces.mutes import in_narrow_gaps, is_sparse
from skseis._typing import Array
from skseis.noise import NoiseModel

_MOST_FROM_RIM = 0.8  # standard deviations: no more, since the estimate there is a mirror image
_COHERENT = 0.12  # how far the correlation of a removed part may exceed that of the noise
_REACH = 24  # traces


def mirror_into_mutes(X: Array, muted: Array) -> None:
    """Fill the rim of each mute in `X`, in place, with a fading image of the traces beside it."""
    if not muted.any():
        return
    known = ~muted | in_narrow_gaps(muted)[..., None]
    fade = np.cos(np.pi / 2 * np.arange(_REACH, dtype=X.dtype) / _REACH)
    for axis in reversed(range(X.ndim - 1)):
        lines = (math.prod(X.shape[:axis]), X.shape[axis], -1)
        _mirror(X.reshape(lines), known.reshape(lines), fade)


def noise_in_rim(recorded: Array, estimate: Array) -> Array:
    """Return the noise in samples that a filtered mute has partly silenced, given unit noise.

    Their signal lies between zero and the `estimate` of the event that runs into the mute.
    """
    signal = np.clip(recorded, np.minimum(estimate, 0), np.maximum(estimate, 0))
    return np.clip(recorded - signal, -_MOST_FROM_RIM, _MOST_FROM_RIM)


def gaps_pass_for_noise(X: Array, result: Array, model: NoiseModel) -> bool:
    """Tell, with a warning, whether so many traces are missing that signal was taken for noise."""
    is_dead = np.count_nonzero(X, axis=-1) == 0
    if not is_sparse(is_dead[..., None]):
        return False
    if trace_coherence(X - result) < _COHERENT + max(model.neighbour_correlation, default=0):
        return False
    warn(
        f"{np.mean(is_dead):.0%} of the traces are dead, and the rest lie too far apart to tell "
        "noise from signal, so PatchDenoiser left the data as it is. Fill the dead traces first, "
        "or give the noise.",
        ImplausibleResultWarning,
    )
    return True


@jit
def _mirror(lines: Array, known: Array, fade: Array) -> None:
    """Fill along the middle axis, and mark what was filled as `known`."""
    n_lines, n_traces, n_samples = lines.shape
    source = known.copy()
    for line, trace, time in np.ndindex(n_lines, n_traces, n_samples):
        if source[line, trace, time]:
            continue
        for step in range(2 * len(fade)):
            distance, side = 1 + step // 2, 2 * (step % 2) - 1
            edge = trace + side * distance
            if 0 <= edge < n_traces and source[line, edge, time]:
                image = min(max(edge + side * distance, 0), n_traces - 1)
                image = image if source[line, image, time] else edge
                lines[line, trace, time] = fade[distance - 1] * lines[line, image, time]
                known[line, trace, time] = True
                break
