"""A description's records as a temporary file of SEG-Y traces, which the engine can work on.

The headers are those of a SEG-Y output, and serve as keys. Since they round, offsets and delays are
taken from the description, to whose rows ``tracl`` leads.
"""

import math
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from skseis._typing import Array
from skseis.io._formats.description import Description, Record
from skseis.io._formats.headers import (
    SAMPLE_COUNT,
    SAMPLE_INTERVAL,
    TRACE_HEADER_SIZE,
    find_field,
    short_field,
)
from skseis.io._formats.layout import Layout
from skseis.io._formats.samples import SampleFormat

_PRECISE_IN_FLOAT32 = 2**21  # counts, up to which it resolves an eighth of one
_MOST_PADDING, _HARMLESS_PADDING = 16, 2**28  # times the samples, and in samples
_UTC, _LENGTH, _ARC_SECONDS, _VOLTS = 4, 1, 2, 2  # codes of SEG-Y
_MANTISSA_DIGITS = 9


def store_records(file: BinaryIO, description: Description, arrays: list[Array]) -> Layout:
    """Write the records one after another, padded with zeros to the length of the longest."""
    n_recorded = sum(values.size for values in arrays)
    if not n_recorded:
        raise ValueError("it holds no samples")
    shape = sum(map(len, arrays)), max(values.shape[1] for values in arrays)
    if math.prod(shape) > max(_MOST_PADDING * n_recorded, _HARMLESS_PADDING):
        raise ValueError(
            f"it has {shape[0]:,} traces, most of them far shorter than the longest, of "
            f"{shape[1]:,} samples. Save the long ones in a file of their own"
        )
    samples = _sample_format(arrays)
    layout = Layout(description.format, "big", samples, shape, dt=description.dt)
    n_before = 0
    for number, (record, values) in enumerate(zip(description.records, arrays, strict=True), 1):
        headers = _headers(record, number, n_before, layout.n_samples)
        for rows in layout.batches(0, len(values)):
            records = np.zeros((len(rows), layout.record_size), np.uint8)
            stored = np.hstack([headers[rows], samples.encode(values[rows], "big")])
            records[:, : stored.shape[1]] = stored
            file.write(records.data)
        n_before += len(values)
    file.flush()
    return replace(layout, doubts=description.doubts, has_time_scalar=True)


def _sample_format(arrays: list[Array]) -> SampleFormat:
    """Keep the samples' own type, unless filtering them in float32 would lose digits."""
    dtype = np.result_type(*{values.dtype for values in arrays})
    if dtype.kind not in "iuf":
        raise ValueError(f"it holds {dtype.name} values, where real numbers are needed")
    if dtype.kind == "f":
        return SampleFormat("f", 8 if dtype.itemsize > 4 else 4)
    peak = max(max(-int(values.min()), int(values.max())) for values in arrays if values.size)
    return SampleFormat(*(("f", 8) if peak > _PRECISE_IN_FLOAT32 else (dtype.kind, dtype.itemsize)))


def _headers(record: Record, number: int, n_before: int, n_samples: int) -> Array:
    channels = np.arange(1, record.shape[0] + 1)
    fields: dict[str, Any] = dict.fromkeys(["tracl", "tracr"], n_before + channels)
    fields |= {
        "fldr": number,
        "tracf": channels,
        "trid": record.components,
        "offset": record.offsets,
        **record.numbers,
    }
    fields |= _time_fields(record) | _position_fields(record) | _scale_fields(record.scale)
    headers = np.zeros((len(channels), TRACE_HEADER_SIZE), np.uint8)
    for key, values in fields.items():
        if _fits(key, values):  # else the field is left blank
            find_field(key).put(headers, "big", np.rint(values))
    SAMPLE_COUNT.put(headers, "big", short_field(n_samples))
    SAMPLE_INTERVAL.put(headers, "big", short_field(1e6 * record.dt))
    return headers


def _fits(key: str, values: Any) -> bool:
    return bool(np.all(np.abs(np.rint(values)) < 2 ** (8 * find_field(key).width - 1)))


def _scaled(fields: dict[str, Any], scalar: str, least: int, tolerance: float) -> dict[str, Any]:
    """Add the first scalar of 10**`least` or more that rounds within `tolerance`, or the finest."""
    values = np.concatenate([np.ravel(each) for each in fields.values()])
    factors = [10.0**n for n in range(-4, 5) if _fits(next(iter(fields)), values * 10.0**n)]
    if not factors:
        return {}
    errors = {f: np.abs(np.rint(values * f) / f - values).max() for f in factors if f >= 10**least}
    factor = next((f for f, error in errors.items() if error <= tolerance), factors[-1])
    code = -factor if factor > 1 else 1 / factor if factor < 1 else 0
    return {key: each * factor for key, each in fields.items()} | {scalar: code}


def _time_fields(record: Record) -> dict[str, Any]:
    """Give the clock's whole seconds, and the rest as a delay, to half a sample if that fits."""
    fields, milliseconds = {}, 1e3 * np.asarray(record.delays)
    if record.start is not None:
        second = record.start.astype("M8[s]")
        year, _, _, hour, minute, sec, _, day, _ = second.item().timetuple()
        fields = {"year": year, "day": day, "hour": hour, "minute": minute, "sec": sec}
        fields |= {"timbas": _UTC if record.stations or record.sources is None else 0}
        milliseconds = milliseconds + (record.start - second) / np.timedelta64(1, "ms")
    return fields | _scaled({"delrt": milliseconds}, "215", 0, 1e3 * record.dt / 4)


def _position_fields(record: Record) -> dict[str, Any]:
    ends = {"s": record.sources, "g": record.receivers}
    places = {end: xyz for end, xyz in ends.items() if xyz is not None}
    if not places:
        return {}
    unit, code = (3600, _ARC_SECONDS) if record.is_geographic else (1, _LENGTH)
    xy = {f"{end}{'xy'[i]}": unit * xyz[:, i] for end, xyz in places.items() for i in range(2)}
    heights = {f"{end}elev": xyz[:, 2] for end, xyz in places.items()}
    return {"counit": code} | _scaled(xy, "scalco", 2, 1e-3) | _scaled(heights, "scalel", 0, 1e-3)


def _scale_fields(volts: float | None) -> dict[str, Any]:
    """Give the transduction constant, as a mantissa and a power of ten."""
    if not volts:
        return {}
    power = math.floor(math.log10(abs(volts))) + 1 - _MANTISSA_DIGITS
    return {"205": volts / 10.0**power, "209": power, "211": _VOLTS}
