"""miniSEED, through ObsPy."""

import re
import warnings
from pathlib import Path
from typing import BinaryIO

from skseis._checks.callers import warn
from skseis._typing import Array
from skseis.io._formats.description import Contents, Description, RowReader
from skseis.io._formats.layout import read_at
from skseis.io._records.libraries import require_all_written
from skseis.io._records.stations import as_stream, describe_stream, read_stream

# Blank records may come first. Then a sequence number, which may be blank, a data record's quality,
# 13 bytes of names, and a time of day; or else the first header of a full SEED volume.
_SIGNATURE = re.compile(
    rb"(?:[0-9 \0]{6} {122})*(?:[0-9 \0]{6}[DRQM][ \0].{16}[\0-\x17][\0-\x3c]{2}|[0-9]{6}V 0)",
    re.DOTALL,
)
_BYTES_TO_SEARCH = 2**16
_ENCODINGS = {"f4": "FLOAT32", "f8": "FLOAT64", "i4": "STEIM2", "S1": "ASCII"}
_LARGEST_STEIM_2 = 2**28  # its differences have 30 bits
_SIGNS_OF_LOSS = re.compile("skip|corrupt|integrity|unexpected end|not enough|not be read", re.I)
_NAME_LENGTHS = {"network": 2, "station": 5, "location": 2, "channel": 3}


def is_mseed(file: BinaryIO) -> bool:
    """Tell miniSEED by its first record."""
    return _SIGNATURE.match(read_at(file, 0, _BYTES_TO_SEARCH)) is not None


def read_mseed(path: Path) -> Contents:
    """Read every channel, and pass on ObsPy's word of a damaged record."""
    stream, remarks = read_stream(path, "miniSEED", "MSEED")
    damage = [remark.rstrip(".") for remark in remarks if _SIGNS_OF_LOSS.search(remark)]
    doubts = [f"a part of it is damaged, and may be left out. ObsPy says: {d}" for d in damage[:1]]
    return describe_stream(stream, "miniSEED", doubts)


def write_mseed(path: Path, description: Description, rows: Array, read: RowReader) -> None:
    """Write each segment with its names, start, rate, quality, record length and byte order."""
    stream = as_stream(description, rows, read)
    for trace in stream:
        encoding = _ENCODINGS[trace.data.dtype.str[1:]]
        if (
            encoding == "STEIM2"
            and max(-int(trace.data.min()), trace.data.max()) > _LARGEST_STEIM_2
        ):
            encoding = "INT32"
        header = trace.stats.setdefault("mseed", {})
        length = max(header.get("record_length", 4096), 256)  # ObsPy writes no shorter ones
        trace.stats.mseed.update({"encoding": encoding, "record_length": length})
        for key, most in _NAME_LENGTHS.items():
            name = trace.stats[key]
            trace.stats[key] = name.encode("ascii", "replace").decode()[:most]
            if trace.stats[key] != name:
                warn(f"miniSEED cannot hold the {key} {name}, so it is {trace.stats[key]}.")
    with warnings.catch_warnings(action="ignore"):  # of encodings that differ, as a log's does
        stream.write(str(path), "MSEED")
    written, _ = read_stream(path, "miniSEED", "MSEED", headonly=True)
    require_all_written(sum(map(len, stream)), sum(trace.stats.npts for trace in written))
