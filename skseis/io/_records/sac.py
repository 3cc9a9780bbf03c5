"""SAC, versions 6 and 7: one trace under a header of 70 floats, 40 integers and 192 letters."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from skseis._typing import Array
from skseis.io._formats.description import Contents, Description, RowReader
from skseis.io._formats.layout import file_size, read_at
from skseis.io._records.libraries import require_all_written
from skseis.io._records.stations import as_stream, describe_stream, read_stream

_HEADER_SIZE = 632
_FOOTER_SIZES = {6: 0, 7: 176}  # by version: the footer repeats 22 floats in double precision
# Words of the header.
_DEPMIN, _DEPMAX, _DEPMEN, _NVHDR, _NPTS, _IFTYPE, _LEVEN = 1, 2, 56, 76, 79, 85, 105
_SPECTRA_AND_GRIDS = (2, 3, 51)  # IRLIM, IAMPH and IXYZ


def sac_order(file: BinaryIO) -> str:
    """Return "<" or ">" if the header has a version of SAC in that byte order."""
    raw = read_at(file, 0, _HEADER_SIZE).ljust(_HEADER_SIZE, b"\0")
    return next((o for o in "<>" if np.frombuffer(raw, f"{o}i4")[_NVHDR] in _FOOTER_SIZES), "")


def is_whole_sac(file: BinaryIO) -> bool:
    """Tell whether the file is SAC and just as long as it says, which is beyond chance."""
    return bool(sac_order(file)) and file_size(file) == _stated_size(file)


def read_sac(path: Path, file: BinaryIO) -> Contents:
    """Read the trace, and the positions of its station and event."""
    words = _words(file)
    if words[_IFTYPE] in _SPECTRA_AND_GRIDS or words[_LEVEN] == 0:
        raise ValueError("it is SAC, but holds a spectrum, a grid or unevenly spaced samples")
    if not is_whole_sac(file):
        raise ValueError(
            f"it is SAC, but is cut short or its header is wrong: {words[_NPTS]:,} samples take "
            f"{_stated_size(file):,} bytes and it has {file_size(file):,}. Copy or export it again"
        )
    stream, _ = read_stream(path, "SAC", "SAC", fsize=False)
    header = stream[0].stats.sac
    stream[0].stats.sac_bytes = (
        sac_order(file),
        read_at(file, 0, _HEADER_SIZE),
        read_at(file, _HEADER_SIZE + 4 * int(words[_NPTS]), -1),
    )

    def position(longitude: str, latitude: str, height: float) -> Array | None:
        is_set = longitude in header and latitude in header
        return np.array([[header[longitude], header[latitude], height]], float) if is_set else None

    description, values = describe_stream(stream, "SAC")
    records = (
        replace(
            record,
            sources=position("evlo", "evla", header.get("evel", 0)),
            receivers=position("stlo", "stla", header.get("stel", 0) - header.get("stdp", 0)),
            is_geographic=True,
            offsets=1e3 * float(header.get("dist", 0)),
        )
        for record in description.records
    )
    return replace(description, records=tuple(records)), values


def fits_sac(description: Description, rows: Array) -> bool:
    """Tell whether the `rows` are one unbroken trace."""
    record = description.records[description.record_of_row[rows[0]]]
    row = rows[0] - np.searchsorted(description.record_of_row, description.record_of_row[rows[0]])
    return len(rows) == 1 and sum(segment.row == row for segment in record.native) == 1


def write_sac(path: Path, description: Description, rows: Array, read: RowReader) -> None:
    """Write one trace. That of a SAC file keeps every byte of its header but its amplitudes."""
    (trace,) = as_stream(replace(description, native={}), rows, read)
    if "sac_bytes" in trace.stats:
        order, header, footer = trace.stats.sac_bytes
        words, data = np.frombuffer(header, f"{order}f4").copy(), trace.data
        words[[_DEPMIN, _DEPMAX, _DEPMEN]] = data.min(), data.max(), data.mean(dtype=float)
        path.write_bytes(words.tobytes() + data.astype(f"{order}f4").tobytes() + footer)
    else:
        with warnings.catch_warnings(action="ignore"):
            trace.write(str(path), "SAC")
    with path.open("rb") as file:
        require_all_written(len(trace), int(_words(file)[_NPTS]) * is_whole_sac(file))


def _words(file: BinaryIO) -> Array:
    raw = read_at(file, 0, _HEADER_SIZE).ljust(_HEADER_SIZE, b"\0")
    return np.frombuffer(raw, f"{sac_order(file)}i4")


def _stated_size(file: BinaryIO) -> int:
    words = _words(file)
    return _HEADER_SIZE + 4 * int(words[_NPTS]) + _FOOTER_SIZES[words[_NVHDR]]
