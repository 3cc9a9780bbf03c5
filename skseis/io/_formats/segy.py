"""The layout of a SEG-Y file, revisions 0 to 2.

Headers are often wrong, so what they state is tried against the file's size and its trace headers.
"""

import itertools
import re
from dataclasses import replace
from typing import BinaryIO

from skseis.io._formats.file_header import FILE_HEADER_SIZE, FileHeader, read_file_header
from skseis.io._formats.headers import (
    LARGEST_SHORT,
    SAMPLE_COUNT,
    SAMPLE_INTERVAL,
    TEXT_SIZE,
    TIME_SCALAR,
    TRACE_HEADER_SIZE,
    decode_text,
    is_text,
)
from skseis.io._formats.layout import (
    Hints,
    Layout,
    cut_short,
    field_at,
    file_size,
    lengths_vary,
    mixed_intervals,
    probe,
    read_at,
)
from skseis.io._formats.sample_check import check_sample_format, holds_floats
from skseis.io._formats.samples import SEGY_FORMATS, SampleFormat
from skseis.io._words import counted

_MOST_TEXT_HEADERS = 2**15 - 1
_PADDING = b"\0\x1a"  # what fills a tape's last block, and the end-of-file mark of DOS
_LONGEST_RECORD = 2**24  # bytes searched for the second trace header
_SCALARS = {sign * 10**power for sign in (-1, 0, 1) for power in range(5)}
_MOST_RECURRENCES = 16  # samples hold the same four bytes only by rare chance


def segy_layout(file: BinaryIO, hints: Hints) -> Layout | None:
    """Return the layout, or None if this is not SEG-Y. Raise ValueError if it is but is unsound."""
    header = read_file_header(file, hints)
    if header is None:
        return None
    layout = _fit_traces(file, header, hints)
    if header["n_traces"] > layout.n_traces:
        raise ValueError(
            f"it is cut short: its header promises {header['n_traces']:,} traces and it holds "
            f"{layout.n_traces:,}. Copy or export the file again"
        )
    if hints.dt is None:
        layout = _with_interval(file, header, layout)
    # Before revision 1 these bytes were unassigned, and some later writers still take them so.
    has_scalar = header.revision[0] in (1, 2) and probe(file, layout, TIME_SCALAR) <= _SCALARS
    layout = replace(layout, quirks=_quirks(file, header, layout), has_time_scalar=has_scalar)
    return layout if hints.samples else check_sample_format(file, layout)


def _fit_traces(file: BinaryIO, header: FileHeader, hints: Hints) -> Layout:
    """Choose where the traces start and how long they are."""
    end = file_size(file) - TEXT_SIZE * max(header["n_trailers"], 0)
    start = _first_trace(file, header)
    if start >= end:
        claim = (
            "" if start == end else f": its headers claim {start - end:,} bytes more than it has"
        )
        raise ValueError(f"it holds no traces{claim}")
    samples = hints.samples or SEGY_FORMATS[header["format"]]
    n_extra_headers = header["n_extra_headers_2.1" if header.revision[1] else "n_extra_headers_2.0"]
    header_size = TRACE_HEADER_SIZE * (1 + n_extra_headers)

    def count_at(position: int) -> int:
        return field_at(file, position, SAMPLE_COUNT, header.endian)

    def layout_of(position: int, n_samples: int, samples: SampleFormat = samples) -> Layout:
        n_traces = (end - position) // (header_size + n_samples * samples.width)
        return Layout("SEG-Y", header.endian, samples, (n_traces, n_samples), position, header_size)

    stated = layout_of(start, header["long_n_samples"] or header["n_samples"] or count_at(start))
    if hints.n_samples:
        given = layout_of(start, hints.n_samples)
        if given.end != end:
            raise cut_short(given, end - start)
        if given.n_samples != stated.n_samples and _is_confirmed(file, stated, end):
            raise ValueError(
                f"its headers recur every {stated.n_samples:,} samples, as they say, and not every "
                f"{given.n_samples:,}: give no count"
            )
        return replace(given, is_miscounted=given.n_samples != stated.n_samples)
    if not stated.n_samples:
        raise ValueError("neither its file header nor its first trace gives the number of samples")
    if header["n_trailers"] < 0 and 0 < header["n_traces"] <= stated.n_traces:
        return replace(stated, shape=(header["n_traces"], stated.n_samples))
    if not stated.n_traces:
        raise cut_short(stated, end - start)

    for layout in (stated, *(layout_of(at, count_at(at)) for at in (start, FILE_HEADER_SIZE))):
        if _is_confirmed(file, layout, end):
            return layout
    recounted = _by_recurrence(file, stated, end)
    if recounted and not samples.is_integer and holds_floats(file, recounted):
        return recounted
    for width in (1, 2, 4, 8):
        if _is_confirmed(file, layout_of(start, stated.n_samples, SampleFormat("i", width)), end):
            raise ValueError(
                f"its header says {samples}s, but its traces hold samples of {width} bytes. "
                "Give the true format with --format, or the true count with --samples"
            )
    if recounted:
        return recounted
    if len(probe(file, stated, SAMPLE_COUNT)) > 1 and lengths_vary(file, stated, end):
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


def _by_recurrence(file: BinaryIO, stated: Layout, end: int) -> Layout | None:
    """Find the true length of a trace from where the first header's count and interval recur."""
    if stated.end == end and len(probe(file, stated, SAMPLE_COUNT)) == 1:
        return None
    raw = read_at(file, stated.start + SAMPLE_COUNT.byte - 1, _LONGEST_RECORD)
    if not any(mark := raw[:4]):
        return None
    for match in itertools.islice(re.finditer(re.escape(mark), raw), 1, _MOST_RECURRENCES):
        n_samples, rest = divmod(match.start() - stated.header_size, stated.samples.width)
        shape = ((end - stated.start) // match.start(), n_samples)
        layout = replace(stated, shape=shape, is_miscounted=True)
        is_whole = n_samples > 0 and not rest and layout.end == end and layout.n_traces > 1
        if is_whole and len(probe(file, layout, SAMPLE_COUNT)) == 1:
            return layout.doubting(
                f"its headers say {stated.n_samples:,} samples, but they recur every "
                f"{n_samples:,}, so it is read as {layout.n_traces:,} traces of that length"
            )
    return None


def _quirks(file: BinaryIO, header: FileHeader, layout: Layout) -> tuple[str, ...]:
    """List what a faithful copy keeps that would mislead other readers."""
    in_file, in_traces = (
        header["long_n_samples"] or header["n_samples"],
        probe(file, layout, SAMPLE_COUNT),
    )
    is_corrected = layout.is_miscounted and layout.n_samples < 2**16
    is_counted = in_traces == {layout.n_samples} or layout.n_samples > LARGEST_SHORT
    quirks = {
        "a wrong sample count in the file header": in_file != layout.n_samples and not is_corrected,
        "a wrong sample count in the traces": not is_counted and not is_corrected,
        "8-byte samples": layout.samples.for_output.width > 4,
        "extended text headers": layout.start > FILE_HEADER_SIZE,
        "extra trace headers": layout.header_size > TRACE_HEADER_SIZE,
        "bytes after the last trace": layout.end < file_size(file),
    }
    return tuple(quirk for quirk, is_present in quirks.items() if is_present)


def _is_padded(file: BinaryIO, layout: Layout, end: int) -> bool:
    """Tell whether mere filling follows the last whole trace, and not the start of another."""
    is_blank = not read_at(file, layout.end, end - layout.end).strip(_PADDING)
    return is_blank and probe(file, layout, SAMPLE_COUNT) - {0} == {layout.n_samples}


def _first_trace(file: BinaryIO, header: FileHeader) -> int:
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


def _with_interval(file: BinaryIO, header: FileHeader, layout: Layout) -> Layout:
    if 1e-6 < header["exact_interval"] < 1e12:
        return replace(layout, dt=header["exact_interval"] / 1e6)
    in_traces = probe(file, layout, SAMPLE_INTERVAL) - {0}
    layout = layout.doubting(*mixed_intervals(in_traces))
    claims = [header["interval"], in_traces.pop() if len(in_traces) == 1 else 0]
    # From 2**15 up, a value may be a negative number; it counts if it is round, or given twice.
    intervals = {c for c in claims if c and (c < 2**15 or c % 100 == 0 or claims.count(c) == 2)}
    if len(intervals) > 1:
        doubt = (
            f"its file header gives a sample interval of {claims[0] / 1e3:g} ms and its traces "
            f"give {claims[1] / 1e3:g} ms, so neither is used. Give dt to settle it"
        )
        return layout.doubting(doubt)
    return replace(layout, dt=intervals.pop() / 1e6 if intervals else None)
