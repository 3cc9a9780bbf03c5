"""Finding and naming the noise that stays unless it is asked for, since it may be signal."""

from typing import Any

import numpy as np

from skseis._auto import symptoms
from skseis._auto.chain import NOTICEABLE
from skseis._auto.evidence import Removal, is_flat
from skseis._auto.flat_events import fills_top_band, flat_part
from skseis._checks.callers import muting
from skseis._coherent.footprint import FootprintFilter, find_footprint
from skseis._coherent.ground_roll import origin, shot
from skseis._coherent.ground_roll.shot import NEAREST_TRACES
from skseis._coherent.interference import find_interference, subtract_interference
from skseis._coherent.multiples import MultipleFilter
from skseis._findings import BY_RADON, Finding, Findings
from skseis._signal.subsets import around
from skseis._traces.amplitudes import unit_scale
from skseis._typing import Array
from skseis.noise._estimate import unrelated_lines
from skseis.noise._findings import gained_shares

# The traces, or the lines of a cube, on which a share is measured.
_STREAMER_TRACES, _GATHER_TRACES, _LINES = 96, 48, 48
_SURELY_SLOW = 900.0  # m/s on guessed offsets: under half the speed of the first arrivals
_AS_SOUND = 0.05  # of the speed of an air blast, within which a mode is that blast
_FASTEST_ROCK = 7000.0  # m/s
_SPREADING = 2.5  # in energy, from the far third of a streamer to the near third
_PLAIN_SHARE = 0.1  # of the energy: less than this is not worth a report


def kept_noise(
    cube: Array,
    gather: Array,
    offsets: Array | None,
    dt: float | None,
    kind: str,
    delay: float,
    is_stack: bool,
) -> Findings:
    """Return what else could be removed from a `gather`, or from the `cube` that holds it."""
    found: dict[str, Finding | None] = {}
    flat = None if is_stack else flat_part(gather)
    if flat is None and offsets is not None:  # multiples may hide the primaries of the far traces
        flat = flat_part(gather[np.argsort(np.abs(offsets))[: len(gather) // 2]])
    with muting(UserWarning):  # of the filters that measure the shares
        if dt and flat is not None and offsets is not None and _is_corrected(gather, offsets, dt):
            found["multiples"] = _multiples_in(gather, offsets, dt)
        if kind == "auto" and flat is not None and offsets is None:
            found["common mode"] = _common_mode_in(gather, flat)
        if kind == "auto" and cube.ndim == 3:
            found["footprint"] = _footprint_in(cube, offsets, is_stack)
        if kind == "auto" and dt and not is_stack:
            air = symptoms.air_blast_in(gather, offsets, dt, delay)
            found["ground roll"] = ground_roll_in(gather, offsets, dt, delay, air)
            found["air blast"] = _air_blast_in(gather, offsets, dt, air) if air else None
            if flat is None and not any(found.values()):
                found["interference"] = _interference_in(gather, offsets, dt)
    return {name: finding for name, finding in found.items() if finding}


def ground_roll_in(
    gather: Array,
    offsets: Array | None,
    dt: float,
    delay: float,
    air: symptoms.AirBlast | None = None,
) -> Finding | None:
    """Look for the strongest surface wave near the source, other than one through the `air`."""
    found = shot.find_shot(gather, offsets, dt, delay, most_modes=1, most_traces=NEAREST_TRACES)
    if found is None or not found.curves:
        return None
    velocities = found.mode_velocities()
    is_slow = velocities[0] <= _SURELY_SLOW
    if found.share < (shot.PLAIN_SHARE if is_slow else _PLAIN_SHARE) or not (
        is_slow or offsets is not None
    ):
        return None
    if air and np.isclose(velocities[0], air.speed, rtol=_AS_SOUND):
        return None
    return Finding(_share_of_mode(found), name_velocities(velocities, offsets), "land")


def is_cube(cube: Array, offsets: Array | None) -> bool:
    """Tell a stacked cube from a batch of gathers."""
    return offsets is None and not unrelated_lines(cube)


def unlike_interference(X: Array, result: Array, offsets: Array | None, dip: float) -> str:
    """Return in words why straight events of this `dip` may be the record's own.

    A head wave is straight too, but runs outward and fades. With no offsets it may be no shot.
    """
    if offsets is None:
        return "it is not heard before the first arrival" * (not Removal(X, result).precedes_source)
    if dip * (abs(offsets[-1]) - abs(offsets[0])) < 0:
        return ""
    energies = np.square((X - result) / unit_scale(X)).sum(axis=-1).reshape(-1, len(offsets))
    near, _, far = (a.mean() for a in np.array_split(energies[:, np.argsort(abs(offsets))], 3, 1))
    return "it fades away from the source" * bool(near > _SPREADING * far)


def name_hum(hum: Any) -> str:
    """Describe the sources that a `HumFilter` found, with room for where."""
    return f"{', '.join(f'{hz:.1f}' for hz in hum.frequencies_)} Hz {{}}"


def name_velocities(velocities: Array, offsets: Array | None) -> str:
    """Describe the modes of ground roll, whose velocities mean nothing without offsets."""
    if offsets is None or not len(velocities):
        return "slow waves from the source"
    return ", ".join(f"{velocity:.0f}" for velocity in np.unique(velocities.round(-1))) + " m/s"


def _common_mode_in(gather: Array, flat: Array) -> Finding | None:
    """Flat reflections are common to all traces too, but only after the source, and in its band."""
    removal = Removal(gather, gather - flat)
    if removal.precedes_source:
        detail = "the same on all traces, even before the first arrival"
    elif fills_top_band(gather) and not removal.follows_source:
        detail = "the same on all traces, even at the highest frequencies"
    else:
        return None
    return Finding(float(gained_shares(flat, gather).mean()), detail, "das")


def _is_corrected(gather: Array, offsets: Array, dt: float) -> bool:
    """Tell a corrected gather from a short raw spread, in which only the late events are flat.

    Beyond any mute, its far traces start sooner than a wave could reach them.
    """
    live = np.flatnonzero(gather.any(axis=1))
    order = live[np.argsort(np.abs(offsets[live]))]
    rows, distances, far = gather[order], np.abs(offsets[order]), slice(-len(live) // 4, None)
    onsets, mutes = origin.onsets(rows, dt), dt * (rows != 0).argmax(axis=1)
    lags = onsets - np.maximum(np.median(onsets[:3]), mutes)
    return bool(np.mean((_FASTEST_ROCK * lags < distances - distances[0])[far]) > 0.25)


def _multiples_in(gather: Array, offsets: Array, dt: float) -> Finding | None:
    some = slice(None, None, -(-len(gather) // _GATHER_TRACES))
    result = MultipleFilter(dt).fit_transform(gather[some], offsets=offsets[some])
    return _finding(gather[some], result, "events that curve down from flat primaries", BY_RADON)


def _footprint_in(cube: Array, offsets: Array | None, is_stack: bool) -> Finding | None:
    part = cube[tuple(around(length // 2, length, _LINES) for length in cube.shape[:2])]
    if not find_footprint(part) or not is_cube(cube, offsets):
        return None
    if not (is_stack or is_flat(part[len(part) // 2]) or is_flat(part[:, part.shape[1] // 2])):
        return None
    result = FootprintFilter().fit_transform(part)
    return _finding(part, result, "stripes or streaks on the time slices", "stack")


def _air_blast_in(
    gather: Array, offsets: Array | None, dt: float, air: symptoms.AirBlast
) -> Finding:
    """Measure its share as that of a surface-wave mode, which is quicker than by `DipFilter`."""
    found = shot.find_shot(gather, offsets, dt, air.delay, air.speeds, most_traces=NEAREST_TRACES)
    share = _share_of_mode(found) if found and found.curves else 0.0
    return Finding(share, f"near {air.speed:.0f} m/s", "land")


def _share_of_mode(found: shot.Shot) -> float:
    return float(gained_shares(found.strongest_mode(), found.spread.rows).mean())


def _interference_in(gather: Array, offsets: Array | None, dt: float) -> Finding | None:
    source = 0 if offsets is None else int(np.abs(offsets).argmin())
    if 0 < source < len(gather) - 1:
        return None  # a streamer lies to one side of its source
    near = around(source, len(gather), _STREAMER_TRACES)
    part, offsets = gather[near], None if offsets is None else offsets[near]
    if not (found := find_interference(part, dt, offsets)):
        return None
    result = subtract_interference(part, dt, offsets)[0]
    if unlike_interference(part, result, offsets, found.dip):
        return None
    return _finding(part, result, f"straight events of {1e3 * found.dip:.1f} ms a trace", "marine")


def _finding(X: Array, result: Array, detail: str, removed_by: str) -> Finding | None:
    share = float(gained_shares(X - result, X).mean())
    return Finding(share, detail, removed_by) if share > NOTICEABLE else None
