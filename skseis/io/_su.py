"""The layout of a Seismic Unix file: traces of IEEE floats, with no file header to go by."""

from dataclasses import replace
from typing import BinaryIO

from skseis.io._headers import SAMPLE_COUNT, SAMPLE_INTERVAL, TRACE_HEADER_SIZE
from skseis.io._layout import Layout, cut_short, field_at, file_size, probe, read_at
from skseis.io._plausibility import holds_floats
from skseis.io._samples import ENDIANS, IEEE, Endian


def su_layout(file: BinaryIO, endian: Endian | None) -> Layout | None:
    """Return the layout, or None if this is not SU. Raise ValueError if it is but is unsound."""
    if b"\0" not in read_at(file, 0, TRACE_HEADER_SIZE):
        return None
    size = file_size(file)
    layouts = [layout for order in ENDIANS if (layout := _repeating_layout(file, order))]
    whole = [layout for layout in layouts if layout.end == size]
    if not whole:
        for layout in layouts:
            if layout.n_traces > 1:
                raise cut_short(layout, size)
        return None
    if endian is not None:
        if endian not in [layout.endian for layout in whole]:
            raise ValueError(f"it is {whole[0].endian}-endian SU, not {endian}: leave endian out")
        whole = [layout for layout in whole if layout.endian == endian]
    layout = whole[0] if len(whole) == 1 else _most_plausible(file, whole)
    intervals = probe(file, layout, SAMPLE_INTERVAL) - {0}
    return replace(layout, dt=intervals.pop() / 1e6 if len(intervals) == 1 else None)


def _repeating_layout(file: BinaryIO, endian: Endian) -> Layout | None:
    """Return the layout that the first header implies, if the later ones bear it out."""
    n_samples = field_at(file, 0, SAMPLE_COUNT, endian)
    n_traces = file_size(file) // (TRACE_HEADER_SIZE + n_samples * IEEE.width)
    layout = Layout("SU", endian, IEEE, (n_traces, n_samples))
    if n_samples and n_traces and probe(file, layout, SAMPLE_COUNT) == {n_samples}:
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
