"""SEG-2. ObsPy parses it; it is written under the descriptor blocks that it came with."""

import struct
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from skseis._migrations import Versioned
from skseis._typing import Array
from skseis.io._formats.codes import DEAD, component_codes
from skseis.io._formats.description import (
    Contents,
    Description,
    Record,
    RowReader,
    signed_distances,
)
from skseis.io._formats.layout import file_size, read_at
from skseis.io._records.libraries import require_all_written
from skseis.io._records.stations import read_stream

_ORDERS = {b"\x55\x3a": "<", b"\x3a\x55": ">"}
_FIXED_SIZE = 32  # of a descriptor block, before its pointers or strings
_FLOAT_CODES = {4: 4, 8: 5}  # by the width of a sample
_METRES = {"FEET": 0.3048, "FOOT": 0.3048, "FT": 0.3048, "INCHES": 0.0254, "CENTIMETERS": 0.01}
_TRACE_TYPES = {"DEAD": DEAD, "UPHOLE": 5, "TEST_DATA": -1}
_COMPONENTS = {"Z": 12, "X": 14, "Y": 13, "HYDROPHONE": 11, "VERTICAL_GEOPHONE": 12}
_COMPONENTS |= {"SH_HORIZONTAL_GEOPHONE": 13, "SV_HORIZONTAL_GEOPHONE": 14}
_NUMBERS = {
    "fldr": "SHOT_SEQUENCE_NUMBER",
    "tracf": "CHANNEL_NUMBER",
    "ep": "SOURCE_STATION_NUMBER",
    "cdp": "CDP_NUMBER",
    "cdpt": "CDP_TRACE",
    "nvs": "STACK",
}


@dataclass(frozen=True, eq=False)
class _Stored(Versioned):
    """A trace's `index` in its file, its descriptor `block`, and the `gain` that it was given."""

    index: int
    block: bytes
    gain: float


def is_seg2(file: BinaryIO) -> bool:
    """Tell SEG-2 by the number that opens it."""
    return read_at(file, 0, 2) in _ORDERS


def read_seg2(path: Path, file: BinaryIO) -> Contents:
    """Read the traces of each length and interval as a record, on the scale of its first."""
    stream, _ = read_stream(path, "SEG-2", "SEG2")
    order, sets = _ORDERS[read_at(file, 0, 2)], defaultdict(list)
    pointers = struct.unpack(f"{order}{len(stream)}I", read_at(file, _FIXED_SIZE, 4 * len(stream)))
    for index, (trace, pointer) in enumerate(zip(stream, pointers, strict=True)):
        size, _, n_samples = struct.unpack(f"{order}HII", read_at(file, pointer + 2, 10))
        if len(trace) < n_samples:
            raise ValueError(f"it is SEG-2, but is cut short in trace {index + 1}. Copy it again")
        if not 0 < trace.stats.delta < np.inf:
            raise ValueError(
                f"it is SEG-2, but the SAMPLE_INTERVAL of trace {index + 1} is not valid"
            )
        sets[trace.stats.delta, len(trace)].append((trace, index, read_at(file, pointer, size)))
    pairs = [_record(*zip(*members, strict=True)) for members in sets.values()]
    top = read_at(file, 0, min(pointers))
    return Description("SEG-2", tuple(r for r, _ in pairs), top), [values for _, values in pairs]


def write_seg2(path: Path, description: Description, rows: Array, read: RowReader) -> None:
    """Write floats, each trace on its own scale again."""
    top, traces = bytearray(description.native), {}
    order = _ORDERS[bytes(top[:2])]
    for record, chosen, values in description.samples(rows, read):
        for row, samples in zip(chosen, values, strict=True):
            stored, width = record.native[row], samples.itemsize
            block = bytearray(stored.block)
            struct.pack_into(
                f"{order}IIB", block, 4, samples.nbytes, len(samples), _FLOAT_CODES[width]
            )
            traces[stored.index] = (
                block + (samples / stored.gain).astype(f"{order}f{width}").tobytes()
            )
    blocks = [traces[index] for index in sorted(traces)]
    *pointers, end = np.cumsum([len(top), *map(len, blocks)]).tolist()
    struct.pack_into(f"{order}H", top, 6, len(blocks))
    struct.pack_into(f"{order}{len(blocks)}I", top, _FIXED_SIZE, *pointers)
    with path.open("wb") as file:
        file.writelines([top, *blocks])
        require_all_written(len(rows), len(blocks) * (file_size(file) == end))


def _record(
    traces: Sequence[Any], indices: Sequence[int], blocks: Sequence[bytes]
) -> tuple[Record, Array]:
    def words(key: str) -> list[str]:
        return [(str(trace.stats.seg2.get(key, "")).upper().split() or [""])[0] for trace in traces]

    def numbers(key: str, count: int = 1) -> Array:
        """Return the first numbers of a keyword in each trace, with NaN where there are none."""
        table = np.full((len(traces), count), np.nan)
        for row, trace in zip(table, traces, strict=True):
            with suppress(ValueError):
                for column, word in enumerate(str(trace.stats.seg2.get(key, "")).split()[:count]):
                    row[column] = float(word.rstrip(","))
        return np.where(np.isfinite(table), table, np.nan)

    values, gains = np.array([trace.data for trace in traces]), np.ones(len(traces))
    millivolts = np.nan_to_num(numbers("DESCALING_FACTOR")[:, 0])
    if millivolts.all() and np.ptp(millivolts):
        gains = millivolts / millivolts[0]
        values = values * gains.astype(np.float32)[:, None]
    # A location is a distance along the line, or x and y, or x, y and z.
    unit = _METRES.get(words("UNITS")[0], 1.0)
    sources, receivers = (
        unit * np.nan_to_num(numbers(f"{end}_LOCATION", 3)) for end in ("SOURCE", "RECEIVER")
    )
    directions = words("REGISTRATION_DIRECTION")
    codes = component_codes(directions if any(directions) else words("RECEIVER"), _COMPONENTS)
    types = np.array([_TRACE_TYPES.get(word, 0) for word in words("TRACE_TYPE")])
    given = {key: numbers(word)[:, 0] for key, word in _NUMBERS.items()}
    clock = traces[0].stats.starttime.ns  # ObsPy's is 0 if the file gives no date
    record = Record(
        values.shape,
        float(traces[0].stats.delta),
        np.datetime64(clock, "ns") if 0 < abs(clock) < 2**63 else None,
        np.nan_to_num(numbers("DELAY")[:, 0]),
        sources,
        receivers,
        offsets=signed_distances(sources, receivers),
        components=np.where(types, types, codes),
        scale=millivolts[0] / 1e3 if millivolts.all() else None,
        numbers={"fldr": 1} | {key: each for key, each in given.items() if np.isfinite(each).all()},
        native=list(map(_Stored, indices, blocks, gains.tolist())),
    )
    return record, values
