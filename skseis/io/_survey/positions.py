"""Coordinates and offsets in metres, from whatever unit the headers keep them in."""

from collections.abc import Mapping, Sequence

import numpy as np

from skseis._typing import Array
from skseis.io._formats.description import signed_distances
from skseis.io._formats.file_header import metres_per_unit
from skseis.io._formats.headers import factors_of, find_field
from skseis.io._formats.layout import Layout
from skseis.io._formats.samples import Endian
from skseis.io._formats.traces import TraceFile

_PAIRS = (("sx", "sy"), ("gx", "gy"), ("cdpx", "cdpy"))
_ARC_SECONDS, _DEGREES, _PACKED = 2, 3, 4  # the codes at bytes 89-90; packed is DDDMMSS.ss
_METRES_TO_A_DEGREE = 111_195.0  # on a sphere of the Earth's mean radius


def coordinate_pairs(layout: Layout) -> tuple[tuple[str, str], ...]:
    """Name the coordinates that a format has. SU keeps floats where SEG-Y keeps the midpoint."""
    return _PAIRS[:2] if layout.format == "SU" else _PAIRS


def get_coordinate(key: str, headers: Array, endian: Endian) -> Array:
    """Return a coordinate with its scalar applied, and packed degrees as seconds of arc."""
    return _get_coordinates([key], headers, endian)[0]


def _get_coordinates(keys: Sequence[str], headers: Array, endian: Endian) -> Array:
    stored = np.array([find_field(key).get(headers, endian) for key in keys])
    values = stored * _factors(headers, endian)
    if not (is_packed := _is_packed(headers, endian)).any():
        return values
    degrees, rest = np.divmod(np.abs(values), 10_000)
    minutes, seconds = np.divmod(rest, 100)
    return np.where(is_packed, np.sign(values) * (3600 * degrees + 60 * minutes + seconds), values)


def put_coordinate(key: str, headers: Array, endian: Endian, values: Array) -> None:
    """Undo `get_coordinate`, under the scalar and the unit that each header has."""
    factors = _factors(headers, endian)
    degrees, rest = np.divmod(np.abs(np.rint(values / factors) * factors) + factors / 4, 3600)
    minutes, seconds = np.divmod(rest, 60)
    packed = np.sign(values) * (10_000 * degrees + 100 * minutes + seconds)
    stored = np.rint(np.where(_is_packed(headers, endian), packed, values) / factors)
    find_field(key).put(headers, endian, stored.clip(-(2**31), 2**31 - 1))


def coordinates_of(source: TraceFile, headers: Array) -> tuple[dict[str, Array], str]:
    """Return the coordinates by their names, and their unit: "metres" or "degrees"."""
    endian = source.layout.endian
    values = {key: np.zeros(len(headers)) for pair in _PAIRS for key in pair}
    keys = sum(coordinate_pairs(source.layout), ())
    values.update(zip(keys, _get_coordinates(keys, headers, endian), strict=True))
    code = find_field("counit").get(headers, endian).max(initial=0)
    if code in (_ARC_SECONDS, _DEGREES, _PACKED):
        angles = {key: each / (1 if code == _DEGREES else 3600) for key, each in values.items()}
        if all(np.abs(angles[x]).max() <= 360 and np.abs(angles[y]).max() <= 90 for x, y in _PAIRS):
            return angles, "degrees"
    unit = metres_per_unit(source)
    return {key: unit * each for key, each in values.items()}, "metres"


def positions_of(source: TraceFile, headers: Array) -> dict[str, Array]:
    """Return the coordinates in metres, true near these traces. Blank ones stay zero."""
    values, unit = coordinates_of(source, headers)
    if unit == "metres":
        return values
    x, y = (np.concatenate([values[pair[axis]] for pair in _PAIRS]) for axis in range(2))
    first = np.argmax((x != 0) | (y != 0))
    for east, _ in _PAIRS:
        turns = np.rint((values[east] - x[first]) / 360) * (values[east] != 0)  # at the date line
        values[east] = (values[east] - 360 * turns) * np.cos(np.radians(y[first]))
    return {key: _METRES_TO_A_DEGREE * each for key, each in values.items()}


def ends_of(positions: Mapping[str, Array]) -> tuple[Array, Array]:
    """Return the sources and the receivers, each of shape (n_traces, 2)."""
    sources, receivers = (np.column_stack([positions[x], positions[y]]) for x, y in _PAIRS[:2])
    return sources, receivers


def offsets_of(source: TraceFile, headers: Array) -> Array:
    """Return the offsets in metres.

    Their field holds whole units, so finer coordinates that agree with it supply the fractions. If
    a shot has left it blank, they supply it all.
    """
    if source.description:
        return source.description.offsets[source.rows(headers)]
    endian, unit = source.layout.endian, metres_per_unit(source)
    offsets = unit * find_field("offset").get(headers, endian)
    if not offsets.any():
        shots = find_field("fldr").get(headers, endian)
        if not shots.all() or np.ptp(shots):
            return offsets
    elif not (_factors(headers, endian) < 1).all():
        return offsets
    sources, receivers = ends_of(positions_of(source, headers))
    if not offsets.any():
        is_placed = sources.any() and receivers.any(axis=1).all()
        is_shot = is_placed and not np.ptp(sources, axis=0).any()
        return signed_distances(sources, receivers) if is_shot else offsets
    distances = signed_distances(sources, receivers)
    if (np.abs(np.abs(distances) - np.abs(offsets)) < unit).all():
        return np.copysign(distances, np.where(offsets, offsets, distances))
    return offsets


def _factors(headers: Array, endian: Endian) -> Array:
    return factors_of(find_field("scalco").get(headers, endian))


def _is_packed(headers: Array, endian: Endian) -> Array:
    return find_field("counit").get(headers, endian) == _PACKED
