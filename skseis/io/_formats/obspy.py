"""SEG-2, miniSEED and SAC, through ObsPy."""

import re
import warnings
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from skseis._typing import Array
from skseis.io._formats.converted import Record, blaming, import_extra
from skseis.io._formats.layout import read_at

_OBSPY_NAMES = {"SEG-2": "SEG2", "miniSEED": "MSEED", "SAC": "SAC"}
_SAC_VERSIONS = {version.to_bytes(4, order) for version in (6, 7) for order in ("big", "little")}
_SENSOR_CODES = (12, 14, 13, 11, 15, 16, 17)
_COMPONENTS = {"Z": 12, "N": 14, "1": 14, "E": 13, "2": 13, "T": 16, "R": 17, "H": 11}


def obspy_format(file: BinaryIO) -> str:
    """Name the format by its signature, if it is one of these."""
    start = read_at(file, 0, 308)
    if start[:2] in (b"\x55\x3a", b"\x3a\x55"):
        return "SEG-2"
    if re.match(rb"[0-9 ]{6}[DRQM][ \0]", start):
        return "miniSEED"
    return "SAC" if start[304:] in _SAC_VERSIONS else ""


def read_with_obspy(file: BinaryIO, form: str) -> Iterator[Record]:
    """Yield the file as one record."""
    obspy = import_extra("obspy", "obspy", form)
    file.seek(0)
    with blaming("ObsPy", form), warnings.catch_warnings():
        # It warns of every SEG-2 file that vendors' fields are not read, and of delays, which are.
        warnings.filterwarnings("ignore", module=r"obspy\.io\.seg2")
        stream = obspy.read(file, _OBSPY_NAMES[form])
    if len(intervals := {float(trace.stats.delta) for trace in stream}) != 1:
        raise ValueError("its traces differ in sample interval. Resample them with ObsPy")
    (dt,) = intervals
    yield _shot(stream, dt) if form == "SEG-2" else _stations(stream, dt)


def _shot(stream: Any, dt: float) -> Record:
    if len({len(trace) for trace in stream}) > 1:
        raise ValueError("its traces differ in length. Export it with traces of one length")

    def numbers(key: str, default: Array | float = 0) -> Array:
        """Return the first number of a keyword of each trace."""
        try:
            return np.array([float(trace.stats.seg2[key].split()[0]) for trace in stream])
        except (KeyError, ValueError, IndexError):
            return np.broadcast_to(default, len(stream))

    values, gains = np.array([trace.data for trace in stream]), numbers("DESCALING_FACTOR", 1)
    if np.ptp(gains) and gains.all():  # put all channels on the scale of the first
        values = values * (gains / gains[0]).astype(np.float32)[:, None]
    source, receiver = numbers("SOURCE_LOCATION"), numbers("RECEIVER_LOCATION")
    fields = {
        "fldr": numbers("SHOT_SEQUENCE_NUMBER", 1),
        "tracf": numbers("CHANNEL_NUMBER", np.arange(1, len(stream) + 1)),
        "delrt": 1e3 * numbers("DELAY"),
        "offset": receiver - source,
        "scalco": -100,
        "sx": 100 * source,
        "gx": 100 * receiver,
    }
    return Record(values, dt, fields)


def _stations(stream: Any, dt: float) -> Record:
    """Lay each channel on the time axis of the earliest, with zeros in its gaps."""
    earliest = min(trace.stats.starttime for trace in stream)
    starts = [round((trace.stats.starttime - earliest) / dt) for trace in stream]
    length = max(start + len(trace) for start, trace in zip(starts, stream, strict=True))
    rows = {name: row for row, name in enumerate(dict.fromkeys(trace.id for trace in stream))}
    if len(rows) * length > 4 * sum(map(len, stream)):
        raise ValueError("its traces cover different times. Trim them to one span with ObsPy")
    values = np.zeros((len(rows), length), np.result_type(*{trace.data.dtype for trace in stream}))
    for start, trace in zip(starts, stream, strict=True):
        values[rows[trace.id], start : start + len(trace)] = trace.data
    channels = [name.rpartition(".")[2] for name in rows]
    clock = (earliest.year, earliest.julday, earliest.hour, earliest.minute, earliest.second)
    fields = dict(zip(("year", "day", "hour", "minute", "sec"), clock, strict=True))
    return Record(values, dt, fields | {"trid": _trace_codes(channels)})


def _trace_codes(channels: list[str]) -> list[int]:
    """Give each name of a channel its own code, the standard's if its last letter has one."""
    names = list(dict.fromkeys(channels))
    if not 1 < len(names) <= len(_SENSOR_CODES):  # fibre is stored with names that only count
        return [1]
    codes: dict[str, int] = {}
    for name in sorted(names, key=lambda name: name[-1:] not in _COMPONENTS):
        wanted = (_COMPONENTS.get(name[-1:], _SENSOR_CODES[0]), *_SENSOR_CODES)
        codes[name] = next(code for code in wanted if code not in codes.values())
    return [codes[name] for name in channels]
