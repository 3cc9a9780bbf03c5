"""The layout of a Seismic Unix file: traces of IEEE floats, with no file header to go by."""

from dataclasses import replace
from typing import BinaryIO

from skseis.io._formats.headers import SAMPLE_COUNT, SAMPLE_INTERVAL, TRACE_HEADER_SIZE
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
from skseis.io._formats.sample_check import check_byte_order, holds_floats
from skseis.io._formats.samples import ENDIANS, IEEE, Endian


def su_layout(file: BinaryIO, hints: Hints) -> Layout | None:
    """Return the layout, or None if this is not SU. Raise ValueError if it is but is unsound."""
    if b"\0" not in read_at(file, 0, TRACE_HEADER_SIZE):
        return None
    size = file_size(file)
    layouts = [layout for order in ENDIANS if (layout := _repeating_layout(file, order, hints))]
    whole = [layout for layout in layouts if layout.end == size]
    if not whole:
        if any(lengths_vary(file, Layout("SU", order, IEEE, (1, 1)), size) for order in ENDIANS):
            raise ValueError("it is SU, and its traces differ in length. Give them one length")
        for layout in layouts:
            if layout.n_traces > 1:
                raise cut_short(layout, size)
        return None
    if (endian := hints.endian) is not None:
        if endian not in [layout.endian for layout in whole]:
            raise ValueError(f"it is {whole[0].endian}-endian SU, not {endian}: leave endian out")
        whole = [layout for layout in whole if layout.endian == endian]
    layout = whole[0] if len(whole) == 1 else _most_plausible(file, whole)
    if hints.samples is None:
        check_byte_order(file, layout)
    intervals = probe(file, layout, SAMPLE_INTERVAL) - {0}
    layout = layout.doubting(*mixed_intervals(intervals))
    return replace(layout, dt=intervals.pop() / 1e6 if len(intervals) == 1 else None)


def _repeating_layout(file: BinaryIO, endian: Endian, hints: Hints) -> Layout | None:
    """Return the layout that the first header implies, if the later ones bear it out."""
    stated, samples = field_at(file, 0, SAMPLE_COUNT, endian), hints.samples or IEEE
    n_samples = hints.n_samples or stated
    n_traces = file_size(file) // (TRACE_HEADER_SIZE + n_samples * samples.width)
    layout = Layout("SU", endian, samples, (n_traces, n_samples), is_miscounted=n_samples != stated)
    if stated and n_traces and probe(file, layout, SAMPLE_COUNT) == {stated}:
        return layout
    return None


def _most_plausible(file: BinaryIO, layouts: list[Layout]) -> Layout:
    """Choose by the samples, for a count such as 1028 that reads the same in both byte orders."""
    plausible = [layout for layout in layouts if holds_floats(file, layout)]
    if len(plausible) != 1:
        raise ValueError(
            "it is SU, but could be in either byte order. Give endian as big or little"
        )
    return plausible[0]
