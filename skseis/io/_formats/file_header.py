"""The binary file header of SEG-Y, revisions 0 to 2."""

import math
import re
import struct
import textwrap
from dataclasses import dataclass
from typing import Any, BinaryIO

from skseis.io._formats.description import Description
from skseis.io._formats.headers import (
    LARGEST_SHORT,
    TEXT_SIZE,
    TRACE_HEADER_SIZE,
    encode_text,
    is_text,
    short_field,
)
from skseis.io._formats.layout import (
    Hints,
    Layout,
    read_at,
)
from skseis.io._formats.samples import ENDIANS, SEGY_CODES, SEGY_FORMATS, Endian
from skseis.io._formats.traces import TraceFile

FILE_HEADER_SIZE = 3600
_TAPE_LABEL = rb".{4}SY\d\.\d(RECORD|FIXREC)"
_BLANKS = b" \x40"  # in ASCII and EBCDIC, with which some writers fill unused bytes
_FIXED_POINT, _STACKED, _METRES, _FEET = 4, 4, 1, 2
_CARD_WIDTH, _MOST_CARDS_OF_NAMES = 76, 28
_PAIRWISE_SWAPPED = (b"\x02\x01\x04\x03", b"\x03\x04\x01\x02")

# Each field's first byte, counted from 1, and its letter in `struct`.
_FIELDS = {
    "n_ensemble_traces": (3213, "h"),
    "n_ensemble_auxiliaries": (3215, "h"),
    "interval": (3217, "H"),
    "n_samples": (3221, "H"),
    "format": (3225, "H"),
    "fold": (3227, "h"),
    "sorting": (3229, "h"),
    "units": (3255, "h"),
    "revision": (3501, "H"),
    "fixed_length": (3503, "h"),
    "n_text_headers": (3505, "h"),
}
# Before revision 2 these bytes were unassigned, and old files hold anything there.
_REVISION_2_FIELDS = {
    "long_n_ensemble_traces": (3261, "i"),
    "long_n_ensemble_auxiliaries": (3265, "i"),
    "long_n_samples": (3269, "I"),
    "exact_interval": (3273, "d"),
    "long_fold": (3293, "i"),
    "byte_order": (3297, "4s"),
    "n_extra_headers_2.0": (3507, "I"),
    "n_extra_headers_2.1": (3507, "H"),
    "n_traces": (3513, "Q"),
    "start": (3521, "Q"),
    "n_trailers": (3529, "i"),
}


@dataclass(frozen=True)
class FileHeader:
    raw: bytes | bytearray
    endian: Endian

    def __getitem__(self, name: str) -> Any:
        letter, _, start = self._place(name, self.raw)
        stored = self.raw[start : start + struct.calcsize(letter)]
        if name in _REVISION_2_FIELDS and (self.revision[0] != 2 or not stored.strip(_BLANKS)):
            return 0
        return struct.unpack(letter, stored)[0]

    def __setitem__(self, name: str, value: float | bytes) -> None:
        struct.pack_into(*self._place(name, self.raw), value)

    @property
    def revision(self) -> tuple[int, int]:
        major, minor = self.raw[3500:3502]
        return (major, minor) if major else (minor, 0)  # some writers swap the two bytes

    def _place(self, name: str, buffer: Any) -> tuple[str, Any, int]:
        byte, letter = (_FIELDS | _REVISION_2_FIELDS)[name]
        return (">" if self.endian == "big" else "<") + letter, buffer, byte - 1


def metres_per_unit(source: TraceFile) -> float:
    """Return the length of the unit that offsets are given in."""
    if source.layout.format != "SEG-Y":
        return 1.0
    header = FileHeader(read_at(source.file, 0, FILE_HEADER_SIZE), source.layout.endian)
    return 0.3048 if header["units"] == _FEET else 1.0


def is_whole_microseconds(dt: float) -> bool:
    """Tell whether a trace header can hold a sample interval exactly."""
    return math.isclose(1e6 * dt, short_field(1e6 * dt), rel_tol=1e-6)


def new_file_header(layout: Layout, dt: float, description: Description | None) -> bytes:
    """Make a header of revision 1, or of revision 2 if the length or the interval needs that."""
    interval, n_samples = 1e6 * dt, layout.n_samples
    is_plain = is_whole_microseconds(dt) and max(interval, n_samples) <= LARGEST_SHORT // 2
    lines = [
        "WRITTEN BY SKSEIS",
        f"{n_samples} SAMPLES PER TRACE, {interval:.10g} MICROSECONDS APART",
        *(
            _lines_about(description)
            if description
            else ["INLINE AND CROSSLINE NUMBERS, IF ANY, ARE AT BYTES 189 AND 193"]
        ),
    ]
    revision = 1 if is_plain else 2
    header = FileHeader(
        bytearray(encode_text(lines, revision).ljust(FILE_HEADER_SIZE, b"\0")), "big"
    )
    header["interval"], header["n_samples"] = short_field(interval), short_field(n_samples)
    header["revision"], header["units"] = revision << 8, _METRES
    header["fixed_length"] = description is None or description.has_one_rate
    if not is_plain:
        header["exact_interval"], header["long_n_samples"] = interval, n_samples
        header["byte_order"] = b"\x01\x02\x03\x04"
    return with_format_code(bytes(header.raw), layout)


def _lines_about(description: Description) -> list[str]:
    """Say in words what no field holds in full."""
    first, lines = description.records[0], [f"FROM {description.format}; LENGTHS ARE IN METRES"]
    if first.start is not None:
        lines.append(f"TIME ZERO OF THE FIRST RECORD: {first.start}")
    if first.scale is not None:
        lines.append("BYTES 205-210 GIVE THE VOLTS THAT ONE UNIT OF A SAMPLE STANDS FOR")
    if names := " ".join(f"{n}={name}" for n, name in enumerate(description.stations, 1)):
        lines.append("STATIONS, BY THE NUMBER AT BYTES 1-4:")
        lines += textwrap.wrap(names, _CARD_WIDTH, max_lines=_MOST_CARDS_OF_NAMES)
    return lines


def with_format_code(file_header: bytes, layout: Layout) -> bytes:
    """Return `file_header` with the code of the layout's sample format, and a true count."""
    header = FileHeader(bytearray(file_header), layout.endian)
    header["format"] = SEGY_CODES[layout.samples]
    if layout.is_miscounted and layout.n_samples < 2**16:
        header["n_samples"] = layout.n_samples
        if header["long_n_samples"]:
            header["long_n_samples"] = layout.n_samples
    return bytes(header.raw)


def with_trace_count(file_header: bytes, layout: Layout) -> bytes:
    """Return `file_header` for a part of its file."""
    header = FileHeader(bytearray(file_header), layout.endian)
    if header["n_traces"]:
        header["n_traces"] = layout.n_traces
    return bytes(header.raw)


def as_stacked(file_header: bytes, layout: Layout) -> bytes:
    """Return `file_header` for one horizontally stacked trace to an ensemble."""
    header = FileHeader(bytearray(with_trace_count(file_header, layout)), layout.endian)
    header["sorting"] = _STACKED
    for name, value in {"n_ensemble_traces": 1, "n_ensemble_auxiliaries": 0, "fold": 1}.items():
        header[name] = value
        if header[f"long_{name}"]:  # which would override it
            header[f"long_{name}"] = value
    return bytes(header.raw)


def read_file_header(file: BinaryIO, hints: Hints) -> FileHeader | None:
    raw = read_at(file, 0, FILE_HEADER_SIZE)
    if len(raw) < FILE_HEADER_SIZE:
        return None
    if re.match(_TAPE_LABEL, raw):
        raise ValueError("it starts with a tape label. Remove its first 128 bytes")
    # Codes are below 256, so at most one byte order gives a valid one.
    header = min((FileHeader(raw, order) for order in ENDIANS), key=lambda h: h["format"])
    if header["format"] not in SEGY_FORMATS:
        if not (is_text(raw[:TRACE_HEADER_SIZE]) and b"\0\0" in raw[TEXT_SIZE:]):
            return None
        if hints.samples is None:
            raise _unknown_format(header["format"])
        header = FileHeader(raw, hints.endian or header.endian)
    if hints.endian not in (None, header.endian):
        raise ValueError(
            f"it is {header.endian}-endian SEG-Y, not {hints.endian}: leave endian out"
        )
    if header["byte_order"] in _PAIRWISE_SWAPPED:
        raise ValueError("its bytes are swapped in pairs. Export it as big- or little-endian")
    return header


def _unknown_format(code: int) -> ValueError:
    if code == _FIXED_POINT:
        return ValueError(
            "its format code, 4, means fixed point with gain, which is obsolete and not read. "
            "Export it as floats; if the code is wrong, give the true one with --format"
        )
    return ValueError(
        f"its sample format code, at bytes 3225-3226, is {code}, which means nothing. Give the "
        "true one with --format, such as ibm or ieee"
    )


def is_stacked(file_header: bytes, layout: Layout) -> bool:
    """Tell whether `file_header` says that its traces are stacked."""
    return bool(FileHeader(bytearray(file_header), layout.endian)["sorting"] == _STACKED)
