"""Recognising the sound of the shot, which crosses the spread at one well-known speed."""

import numpy as np
from scipy import signal

from skseis._signal.robust import divide
from skseis._traces.amplitudes import unit_scale
from skseis._typing import Array

_SPEEDS = np.arange(306.0, 366.0, 3.0)  # m/s: sound from -30 to 45 °C, with some wind
_MARGIN = 0.25  # of the speed found, to either side, in the range that removes it
_LOW_CUT = 30.0  # Hz: ground roll of that speed lies mostly below
_GATE = (-0.02, 0.08)  # seconds around its arrival
_GROUP, _MOVEOUT = 6, 0.06  # traces in a stack, and the seconds that sound needs to cross them
_FEWEST_GROUPS = 2
# Air blast is found where the semblance exceeds _SURE + _CHANCE / sqrt(n_groups).
_SURE, _CHANCE = 0.45, 0.4
_AUDIBLE = 0.05  # of a trace's mean power, in the gate and above the low-cut
_NEAREST = 0.1  # seconds: before that all arrivals overlap


def find_air_blast(gather: Array, dt: float, offsets: Array) -> tuple[float, float] | None:
    """Return the `velocities` with which `DipFilter` removes a shot's air blast, if it has any.

    The record must start at the time of the shot, and the offsets be in metres.
    """
    distances, n_samples = np.abs(offsets), gather.shape[1]
    gate = np.arange(round(_GATE[0] / dt), round(_GATE[1] / dt))
    is_reached = distances / _SPEEDS[0] / dt + gate[-1] < n_samples - 1
    rows = np.flatnonzero(is_reached & (distances > _NEAREST * _SPEEDS[0]) & gather.any(axis=1))
    # Each side of the source by itself, since the wind helps one and hinders the other.
    groups = _groups(rows[np.argsort(offsets[rows], kind="stable")], distances)
    if len(groups) < _FEWEST_GROUPS or _LOW_CUT * dt > 0.25:
        return None
    traces = gather[groups.ravel()].astype(float) / unit_scale(gather)
    high = signal.sosfilt(signal.butter(4, _LOW_CUT, "high", fs=1 / dt, output="sos"), traces)
    arrivals = distances[groups.ravel()] / _SPEEDS[:, None] / dt
    places, late = np.divmod(arrivals[..., None] + gate, 1)
    before, after = (high[np.arange(len(high))[:, None], places.astype(int) + n] for n in (0, 1))
    pulses = (1 - late) * before + late * after
    sizes = np.square(pulses).sum(axis=-1) + _AUDIBLE * len(gate) * traces.var(axis=1)
    stacks = divide(pulses, np.sqrt(sizes)[..., None]).reshape(len(_SPEEDS), *groups.shape, -1)
    semblances = np.square(stacks.mean(axis=2)).sum(axis=-1).mean(axis=1)
    if semblances.max() < _SURE + _CHANCE / np.sqrt(len(groups)):
        return None
    speed = _SPEEDS[semblances.argmax()]
    return float(round(speed * (1 - _MARGIN), -1)), float(round(speed * (1 + _MARGIN), -1))


def _groups(rows: Array, distances: Array) -> Array:
    """Cut the rows into groups so long that no faster event is flat along the path of sound."""
    spacing, kept = _MOVEOUT * _SPEEDS[0] / (_GROUP - 1), list(rows[:1])
    for row in rows:
        if abs(distances[row] - distances[kept[-1]]) >= spacing:
            kept.append(row)
    return np.array(kept[: len(kept) - len(kept) % _GROUP], int).reshape(-1, _GROUP)
