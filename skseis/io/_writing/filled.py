"""Which traces are dead, and the headers that they get when they are filled."""

import numpy as np
from scipy import ndimage

from skseis._traces.outline import bridge
from skseis._typing import Array
from skseis.io._formats.codes import TraceKinds
from skseis.io._formats.headers import DELAY, TIME_SCALAR, TRACE_CODE, WEIGHT, Field, find_field
from skseis.io._formats.traces import MISSING, TraceFile, holds_nothing
from skseis.io._survey.positions import coordinate_pairs, get_coordinate, put_coordinate

_HEIGHTS = ("gelev", "selev", "sdepth")


def dead_traces(source: TraceFile, kinds: TraceKinds, records: Array) -> Array:
    """Mark the records that hold nothing, or are coded dead."""
    values = source.decode(records)
    is_dead = holds_nothing(np.where(source.is_null(values), 0, values))
    if not source.layout.header_size:
        return is_dead
    codes = TRACE_CODE.get(records, source.layout.endian)
    return kinds.is_dead(codes) | (is_dead & (kinds.of(codes) >= 0))


def nearest_known(is_known: Array, is_wanted: Array) -> tuple[Array, ...]:
    """Return the index on a grid of the known place that is nearest to each wanted one."""
    nearest = ndimage.distance_transform_edt(~is_known, return_distances=False, return_indices=True)
    return tuple(nearest[:, is_wanted])


def filled_headers(source: TraceFile, kinds: TraceKinds, traces: Array, result: Array) -> Array:
    """Return the headers of a grid of `traces`, with the blanks of those that `result` fills set.

    Offsets and positions lie between those of the live neighbours. Units, scale and delay are those
    of the nearest.
    """
    layout, endian = source.layout, source.layout.endian
    if not layout.header_size:
        return np.empty((traces.size, 0), np.uint8)
    records = source.records(traces.ravel().clip(0))
    headers = records[:, : layout.header_size]
    is_dead = dead_traces(source, kinds, records).reshape(traces.shape)
    is_known, is_filled = ((traces != MISSING) & each for each in (~is_dead, is_dead))
    is_filled &= result.any(axis=-1)
    if not is_filled.any() or not is_known.any():
        return headers
    own = headers[is_filled.ravel()]
    nearest = headers[np.ravel_multi_index(nearest_known(is_known, is_filled), traces.shape)]

    def is_blank(*keys: str) -> Array:
        return ~np.any([find_field(key).get(own, endian) for key in keys], axis=0)

    def inherit(where: Array, *fields: Field) -> None:
        for field in fields:
            field.put(own, endian, np.where(where, *(field.get(h, endian) for h in (nearest, own))))

    def between(values: Array) -> Array:
        return bridge(values.reshape(*traces.shape, 1), is_known)[0][is_filled, 0]

    pairs = coordinate_pairs(layout)
    sx, sy, gx, gy = (find_field(key).get(own, endian) for key in ("sx", "sy", "gx", "gy"))
    is_at_source = (sx == gx) & (sy == gy) & ~is_blank("gx", "gy")  # so its offset is truly zero
    inherit(is_blank(*sum(pairs, ())), find_field("scalco"), find_field("counit"))
    inherit(is_blank(*_HEIGHTS), find_field("scalel"))
    inherit(WEIGHT.get(own, endian) == 0, WEIGHT)
    inherit(DELAY.get(own, endian) == 0, DELAY, *[TIME_SCALAR] * layout.has_time_scalar)
    for key in ("offset", "cdp", *_HEIGHTS):
        field, where = find_field(key), is_blank(key) & ~(is_at_source & (key == "offset"))
        if (values := field.get(headers, endian)).any() and where.any():
            field.put(
                own, endian, np.where(where, np.rint(between(values)), field.get(own, endian))
            )
    for pair in pairs:
        where = is_blank(*pair)
        placed = own[where]
        for key in pair if where.any() else ():
            if (values := get_coordinate(key, headers, endian)).any():
                put_coordinate(key, placed, endian, between(values)[where])
        own[where] = placed
    headers[is_filled.ravel()] = own
    return headers
