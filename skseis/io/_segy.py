"""The layout of a SEG-Y file, revisions 0 to 2, and the file header of a new one.

Headers are often wrong, so what they state is tried against the file's size and its trace headers.
"""

import re
import struct
from dataclasses import dataclass, replace
from typing import Any, BinaryIO

from skseis.io._headers import (
    SAMPLE_COUNT,
    SAMPLE_INTERVAL,
    TEXT_SIZE,
    TRACE_HEADER_SIZE,
    decode_text,
    encode_text,
    is_text,
)
from skseis.io._layout import Layout, cut_short, field_at, file_size, probe, read_at
from skseis.io._plausibility import check_sample_format
from skseis.io._samples import ENDIANS, SEGY_CODES, SEGY_FORMATS, Endian, SampleFormat
from skseis.io._words import counted

FILE_HEADER_SIZE = 3600
_MOST_TEXT_HEADERS = 2**15 - 1
_TAPE_LABEL = rb".{4}SY\d\.\d(RECORD|FIXREC)"
_PADDING = b"\0\x1a"  # what fills a tape's last block, and the end-of-file mark of DOS
_PAIRWISE_SWAPPED = (b"\x02\x01\x04\x03", b"\x03\x04\x01\x02")

# Each field's first byte, counted from 1, and its letter in `struct`.
_FIELDS = {
    "interval": (3217, "H"),
    "n_samples": (3221, "H"),
    "format": (3225, "H"),
    "revision": (3501, "H"),
    "fixed_length": (3503, "h"),
    "n_text_headers": (3505, "h"),
}
# Before revision 2 these bytes were unassigned, and old files hold anything there.
_REVISION_2_FIELDS = {
    "long_n_samples": (3269, "I"),
    "exact_interval": (3273, "d"),
    "byte_order": (3297, "4s"),
    "n_extra_headers_2.0": (3507, "I"),
    "n_extra_headers_2.1": (3507, "H"),
    "n_traces": (3513, "Q"),
    "start": (3521, "Q"),
    "n_trailers": (3529, "i"),
}


@dataclass(frozen=True)
class _FileHeader:
    raw: bytes | bytearray
    endian: Endian

    def __getitem__(self, name: str) -> Any:
        if name in _REVISION_2_FIELDS and self.revision[0] != 2:
            return 0
        return struct.unpack_from(*self._place(name, self.raw))[0]

    def __setitem__(self, name: str, value: int) -> None:
        struct.pack_into(*self._place(name, self.raw), value)

    @property
    def revision(self) -> tuple[int, int]:
        major, minor = self.raw[3500:3502]
        return (major, minor) if major else (minor, 0)  # some writers swap the two bytes

    def _place(self, name: str, buffer: Any) -> tuple[str, Any, int]:
        byte, letter = (_FIELDS | _REVISION_2_FIELDS)[name]
        return (">" if self.endian == "big" else "<") + letter, buffer, byte - 1


def segy_layout(file: BinaryIO, endian: Endian | None, dt: float | None) -> Layout | None:
    """Return the layout, or None if this is not SEG-Y. Raise ValueError if it is but is unsound."""
    header = _read_file_header(file, endian)
    if header is None:
        return None
    layout = _fit_traces(file, header)
    if header["n_traces"] > layout.n_traces:
        raise ValueError(
            f"it is cut short: its header promises {header['n_traces']:,} traces and it holds "
            f"{layout.n_traces:,}. Copy or export the file again"
        )
    if dt is None:
        layout = _with_interval(file, header, layout)
    return check_sample_format(file, layout)


def new_file_header(layout: Layout, interval: int) -> bytes:
    """Make a revision 1 header, for a sample `interval` in microseconds."""
    lines = [
        "WRITTEN BY SKSEIS",
        f"{layout.n_samples} SAMPLES PER TRACE, {interval} MICROSECONDS APART",
        "INLINE AND CROSSLINE NUMBERS, IF ANY, ARE AT BYTES 189 AND 193",
    ]
    header = _FileHeader(bytearray(encode_text(lines).ljust(FILE_HEADER_SIZE, b"\0")), "big")
    header["interval"], header["n_samples"] = interval, layout.n_samples
    header["revision"], header["fixed_length"] = 0x0100, 1
    return with_format_code(bytes(header.raw), layout)


def with_format_code(file_header: bytes, layout: Layout) -> bytes:
    """Return `file_header` with the code of the layout's sample format, and no other change."""
    header = _FileHeader(bytearray(file_header), layout.endian)
    header["format"] = SEGY_CODES[layout.samples]
    return bytes(header.raw)


def _read_file_header(file: BinaryIO, endian: Endian | None) -> _FileHeader | None:
    raw = read_at(file, 0, FILE_HEADER_SIZE)
    if len(raw) < FILE_HEADER_SIZE:
        return None
    if re.match(_TAPE_LABEL, raw):
        raise ValueError("it starts with a tape label. Remove its first 128 bytes")
    # Codes are below 256, so at most one byte order gives a valid one.
    header = min((_FileHeader(raw, order) for order in ENDIANS), key=lambda h: h["format"])
    if header["format"] not in SEGY_FORMATS:
        if is_text(raw[:TRACE_HEADER_SIZE]) and b"\0\0" in raw[TEXT_SIZE:]:
            raise ValueError(
                f"its sample format code, at bytes 3225-3226, is {header['format']}. Set it to the "
                "right one, such as 1 for IBM floats or 5 for IEEE floats, or export the file again"
            )
        return None
    if endian not in (None, header.endian):
        raise ValueError(f"it is {header.endian}-endian SEG-Y, not {endian}: leave endian out")
    if header["byte_order"] in _PAIRWISE_SWAPPED:
        raise ValueError("its bytes are swapped in pairs. Export it as big- or little-endian")
    return header


def _fit_traces(file: BinaryIO, header: _FileHeader) -> Layout:
    """Choose where the traces start and how long they are."""
    end = file_size(file) - TEXT_SIZE * max(header["n_trailers"], 0)
    start = _first_trace(file, header)
    if start >= end:
        claim = (
            "" if start == end else f": its headers claim {start - end:,} bytes more than it has"
        )
        raise ValueError(f"it holds no traces{claim}")
    samples = SEGY_FORMATS[header["format"]]
    n_extra_headers = header["n_extra_headers_2.1" if header.revision[1] else "n_extra_headers_2.0"]
    header_size = TRACE_HEADER_SIZE * (1 + n_extra_headers)

    def count_at(position: int) -> int:
        return field_at(file, position, SAMPLE_COUNT, header.endian)

    def layout_of(position: int, n_samples: int, samples: SampleFormat = samples) -> Layout:
        n_traces = (end - position) // (header_size + n_samples * samples.width)
        return Layout("SEG-Y", header.endian, samples, (n_traces, n_samples), position, header_size)

    stated = layout_of(start, header["long_n_samples"] or header["n_samples"] or count_at(start))
    if not stated.n_samples:
        raise ValueError("neither its file header nor its first trace gives the number of samples")
    if header["n_trailers"] < 0 and 0 < header["n_traces"] <= stated.n_traces:
        return replace(stated, shape=(header["n_traces"], stated.n_samples))
    if not stated.n_traces:
        raise cut_short(stated, end - start)

    for layout in (stated, *(layout_of(at, count_at(at)) for at in (start, FILE_HEADER_SIZE))):
        if _is_confirmed(file, layout, end):
            return layout
    for width in (1, 2, 4, 8):
        if _is_confirmed(file, layout_of(start, stated.n_samples, SampleFormat("i", width)), end):
            raise ValueError(
                f"its header says {samples}s, but its traces hold samples of {width} bytes. "
                "Correct the format code at bytes 3225-3226"
            )
    if len(probe(file, stated, SAMPLE_COUNT)) > 1 and _lengths_vary(file, stated, end):
        raise ValueError("its traces differ in length. Export it with traces of one length")
    if stated.end == end:
        return stated
    if _is_padded(file, stated, end):
        doubt = (
            f"it ends in {counted(end - stated.end, 'byte')} of padding. Check that "
            f"{counted(stated.n_traces, 'trace')} is all that it should hold"
        )
        return replace(stated, doubts=(doubt,))
    raise cut_short(stated, end - start)


def _is_confirmed(file: BinaryIO, layout: Layout, end: int) -> bool:
    """Tell whether each trace header gives the length that leads to the next, which is proof."""
    fits = layout.end == end and layout.n_traces > 1 and layout.n_samples > 0
    return fits and probe(file, layout, SAMPLE_COUNT) == {layout.n_samples}


def _is_padded(file: BinaryIO, layout: Layout, end: int) -> bool:
    """Tell whether mere filling follows the last whole trace, and not the start of another."""
    is_blank = not read_at(file, layout.end, end - layout.end).strip(_PADDING)
    return is_blank and probe(file, layout, SAMPLE_COUNT) - {0} == {layout.n_samples}


def _first_trace(file: BinaryIO, header: _FileHeader) -> int:
    """Return the position that follows the extended text headers."""
    if header["start"] >= FILE_HEADER_SIZE:
        return header["start"]
    # Before revision 1 the bytes of the count were unassigned, and old files hold anything there.
    if header.revision[0] not in (1, 2) and _is_trace_header(file, FILE_HEADER_SIZE):
        return FILE_HEADER_SIZE
    count = header["n_text_headers"]
    for index in range(max(count, 0), _MOST_TEXT_HEADERS + 1):
        position = FILE_HEADER_SIZE + index * TEXT_SIZE
        block = read_at(file, position, TEXT_SIZE)
        if count != -1 and not is_text(block):  # text beyond the count is a header left uncounted
            return position
        if count == -1 and re.search(r"\(\(\s*SEG\s*:\s*EndText\s*\)\)", decode_text(block), re.I):
            return position + TEXT_SIZE
        if not block or _is_trace_header(file, position):
            break
    raise ValueError("its extended text headers have no count, and no ((SEG: EndText)) ends them")


def _is_trace_header(file: BinaryIO, position: int) -> bool:
    """Tell binary fields, which have runs of zeros between them, from text padded with zeros."""
    return b"\0" * 8 in read_at(file, position, TRACE_HEADER_SIZE).rstrip(b"\0")


def _lengths_vary(file: BinaryIO, layout: Layout, end: int) -> bool:
    """Tell whether steps of each trace's own length, not all equal, lead just to the end."""
    position, counts = layout.start, set()
    while position < end and (count := field_at(file, position, SAMPLE_COUNT, layout.endian)):
        position += layout.header_size + count * layout.samples.width
        counts.add(count)
    return position == end and len(counts) > 1


def _with_interval(file: BinaryIO, header: _FileHeader, layout: Layout) -> Layout:
    if 1e-6 < header["exact_interval"] < 1e12:
        return replace(layout, dt=header["exact_interval"] / 1e6)
    in_traces = probe(file, layout, SAMPLE_INTERVAL) - {0}
    claims = [header["interval"], in_traces.pop() if len(in_traces) == 1 else 0]
    # From 2**15 up, a value may be a negative number; it counts only if both headers give it.
    intervals = {claim for claim in claims if claim and (claim < 2**15 or claims.count(claim) == 2)}
    if len(intervals) > 1:
        doubt = (
            f"its file header gives a sample interval of {claims[0] / 1e3:g} ms and its traces "
            f"give {claims[1] / 1e3:g} ms, so neither is used. Give dt to settle it"
        )
        return replace(layout, doubts=(*layout.doubts, doubt))
    return replace(layout, dt=intervals.pop() / 1e6 if intervals else None)
