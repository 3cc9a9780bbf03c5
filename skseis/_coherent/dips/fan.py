"""The part of a line of traces that lies within a fan of slopes."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from skseis._coherent.dips.slant_stacks import Line
from skseis._coherent.radon.solver import SparseFit
from skseis._coherent.radon.transform import Radon
from skseis._signal.frames import Frames, power
from skseis._signal.grid import interpolate
from skseis._signal.robust import divide, running_quantile
from skseis._typing import Array

# The limits of a group, in traces. Within them, it is long enough for the fan's edge to move
# _PARTING periods from a flat event.
_NARROWEST, _WIDEST, _PARTING = 16, 128, 1.6
LEAST_PARTING = 0.7  # with fewer periods, the two cannot be told apart
_N_STEPS, _N_POLISHING, _CAUTION = 20, 5, 11.5  # see `SparseFit`
_PRIOR = 0.3  # by which the fan is favoured, since it was named as holding noise
_FRAME = 3  # periods
_BLUR = (0.6, 0.7)  # in frames and in frequencies, over which powers are averaged
_LEAK = 0.03  # the share of the kept power that leaks into the fan from other events

# The apexes of scattered waves.
_N_ROUNDS, _APEX_STEPS, _APEX_CAUTION = 2, 12, 7.0
_LONG = 3  # groups, over which reflections go on and an apex does not
_AROUND, _USUAL = 61, 0.4  # a number of traces, and the quantile over them of the usual power
_ABOVE_USUAL = 2.0
_FLANKS = 3.5  # traces over which the power of the flanks is averaged
_FIRST_BOUND, _BOUND = 1.0, 10.0  # the most apex power over flank power, before and after a fit
_NEGLIGIBLE = 1e-3  # of the usual power
_DISTRUST = 3.0  # a sample weighs usual / (usual + _DISTRUST * the apex's power)


@dataclass(frozen=True)
class Fan:
    """The slopes from `least` to `most` in magnitude, of the sign `side`, or of both if it is 0."""

    least: float
    most: float
    side: int

    @property
    def edge(self) -> float:
        """The slope nearest to zero at which the fan begins or ends."""
        return self.least or self.most

    def shares(self, slopes: Array, sign: float = 0) -> Array:
        """Return a column with how much of each curve is inside, among those of this `sign`."""
        inner = np.abs(slopes) - self.least if self.least else np.inf
        depths = np.minimum(inner, self.most - np.abs(slopes)) / (slopes[1] - slopes[0])
        return ((depths + 0.5).clip(0, 1) * (sign * slopes >= 0))[:, None]


def noise_in_fan(rows: Array, line: Line, fan: Fan, directions: Array, strength: float) -> Array:
    """Return the events in the fan. Its side is reversed on traces whose `directions` are -1."""
    spacing = np.ptp(line.positions) / (len(rows) - 1)
    period = line.band.period
    width = int(np.clip(_PARTING * period / (fan.edge * spacing), _NARROWEST, _WIDEST))

    def extract(radon: Radon, traces: Array, group: slice) -> Array:
        fit = SparseFit(radon, traces, line.live[group].astype(np.float32))
        priors = 1 + _PRIOR * fan.shares(radon.slopes)
        fit.sparsen(_N_STEPS, _CAUTION / strength, priors).polish(_N_POLISHING)
        signs = fan.side * directions[group, None]
        parts = [(signs == s) * fit.part(fan.shares(radon.slopes, s)) for s in np.unique(signs)]
        return np.sum(parts, axis=0)

    # Steeper events need curves of their own too, or the fan would take them for its aliases.
    found = line.blend(rows, width, max(fan.most, period / 2 / spacing), extract)
    frames = Frames(rows.shape[1], 2 * round(_FRAME * period / 2))
    spectra = frames.analyse(found)
    own = _local_power(spectra, 2)
    share = divide(own, own + _LEAK * _local_power(frames.analyse(rows - found), 2))
    noise = frames.synthesise(spectra * (share**2 * (3 - 2 * share)).astype(np.float32)) * line.live
    if fan.side or not fan.least:
        return noise
    long = min(_LONG * width, _WIDEST)
    return noise + _apexes(
        rows - noise, _local_power(spectra, _FLANKS), frames, line, long, fan.least
    )


def _apexes(
    kept: Array, flanks: Array, frames: Frames, line: Line, width: int, edge: float
) -> Array:
    """Return the flat tops that events leave behind, when both their `flanks` were in the fan.

    They are what is unusually loud beside the flanks, and is no part of a long, gentle event.
    """

    def excess(spectra: Array, bound: float) -> tuple[Array, Array, Array]:
        local = _local_power(spectra, 1)
        usual = running_quantile(local, _USUAL, _AROUND)
        return np.clip(local - _ABOVE_USUAL * usual, 0, bound * flanks), local, usual

    loud, _, usual = excess(frames.analyse(kept), _FIRST_BOUND)
    if loud.sum() <= _NEGLIGIBLE * usual.sum():
        return np.zeros_like(kept)
    usual = usual.sum(axis=-1) + 1e-3 * usual.sum(axis=-1).mean(axis=0) + 1e-30
    for _ in range(_N_ROUNDS):
        trust = interpolate(
            usual / (usual + _DISTRUST * loud.sum(axis=-1)), frames.centres, kept.shape[1], 1
        )
        rest = frames.analyse(kept - _long_events(kept, trust, line, width, edge))
        loud, local, _ = excess(rest, _BOUND)
    return frames.synthesise(rest * divide(loud, local).astype(np.float32)) * line.live


def _long_events(rows: Array, trust: Array, line: Line, width: int, steepest: float) -> Array:
    weights = (trust * line.live).astype(np.float32)

    def extract(radon: Radon, traces: Array, group: slice) -> Array:
        fit = SparseFit(radon, traces, weights[group])
        return fit.sparsen(_APEX_STEPS, _APEX_CAUTION).polish(_N_POLISHING).part()

    return line.blend(rows, width, steepest, extract)


def _local_power(spectra: Array, n_traces: float) -> Array:
    return ndimage.gaussian_filter(power(spectra), (n_traces, *_BLUR))
