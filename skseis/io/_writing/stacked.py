"""A file as the gathers to be stacked, and the file of their stacks."""

import math
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import BinaryIO

import numpy as np

from skseis._accel.memory import require_memory
from skseis._checks.callers import warn
from skseis._checks.paths import PathLike
from skseis._typing import Array
from skseis.io._formats.codes import DEAD
from skseis.io._formats.file_header import as_stacked
from skseis.io._formats.headers import DELAY, TIME_SCALAR, TRACE_CODE, WEIGHT, Field, find_field
from skseis.io._formats.traces import TraceFile
from skseis.io._survey.census import delays, take_census
from skseis.io._survey.gathers import gather_labels
from skseis.io._survey.geometry import STANDARD_CUBE, Arrangement
from skseis.io._survey.guess import first_headers
from skseis.io._survey.midpoints import places_of
from skseis.io._survey.nulls import with_nulls
from skseis.io._survey.panels import Panel
from skseis.io._survey.positions import get_coordinate, offsets_of, put_coordinate
from skseis.io._survey.survey import Survey, survey_of
from skseis.io._words import counted
from skseis.io._writing.output import Output, plan_output

_FOLD = Field(33, 2)  # the number of horizontally stacked traces
_LARGEST_FOLD = 2**15 - 1
_BYTES_TO_A_SAMPLE = 64  # of a gather that is being stacked: some eight copies in float64
_MOST_REPEATS = 2.5  # of an offset in one gather, on average: a split spread has each twice


@dataclass(frozen=True)
class Gathers:
    """The sets of traces that each give one stacked trace. Components stay apart."""

    survey: Survey

    def __len__(self) -> int:
        if self.survey.geometry.keys:
            return len(self._order)
        return math.prod(self.survey.source.layout.shape[:-2])

    def __iter__(self) -> Iterator[Panel]:
        layout = self.survey.source.layout
        if self.survey.geometry.keys:
            return (self._members(group)[0][member] for group, member in self._order)
        fold = layout.shape[-2]
        return (Panel("", (fold,), first_place=first) for first in range(0, layout.n_traces, fold))

    @cached_property
    def _order(self) -> Array:
        """The group and the member of each stack: by key, or if keys repeat, as in the file."""
        rows, n_split = array("q"), 0
        for group in range(self.survey.geometry.n_groups):
            panels, n_places = self._members(group)
            n_split += n_places > 1
            for member, panel in enumerate(panels):
                rows.extend([group, member, panel.traces().min()])
        table = np.reshape(rows, (-1, 3))
        if not n_split:
            return table[:, :2]
        warn(
            f"In {self.survey.source.name}, {counted(n_split, 'value')} of "
            f"{' and '.join(self.survey.geometry.keys)} recur at midpoints far apart, as on "
            "separate lines. Each place is stacked by itself, in the order of the file."
        )
        return table[np.argsort(table[:, 2], kind="stable"), :2]

    def _members(self, group: int) -> tuple[list[Panel], int]:
        """Return a gather's traces of each place and component, and the number of places."""
        source, panels = self.survey.source, self.survey.geometry.group(group)
        if not panels:
            return [], 0
        traces = np.sort(np.concatenate([panel.traces() for panel in panels]))
        headers, kinds = source.headers(traces), self.survey.census.kinds
        places = places_of(source, headers)
        labels = places * len(kinds) + kinds.of(TRACE_CODE.get(headers, source.layout.endian))
        order = np.argsort(np.abs(offsets_of(source, headers)), kind="stable")
        members = (traces[order][labels[order] == label] for label in np.unique(labels))
        name = panels[0].name
        return [Panel(name, (len(own),), own, is_gather=True) for own in members], len(set(places))

    def read(self, panel: Panel) -> tuple[Array, Array]:
        """Return the header of a gather's stack, and the traces on the stack's time axis."""
        source, piece = self.survey.source, self.survey.read(panel)
        is_live = piece.values.any(axis=-1)
        headers = source.headers(piece.traces[is_live] if is_live.any() else piece.traces)
        if not headers.size:
            return headers[:1], piece.values
        if self.survey.census.delay_spread:  # the time axis starts with the first trace not dead
            everyone, kinds = source.headers(piece.traces), self.survey.census.kinds
            is_dead = kinds.is_dead(TRACE_CODE.get(everyone, source.layout.endian))
            first = np.where(is_dead, np.inf, delays(everyone, source)).argmin()
            for field in DELAY, TIME_SCALAR:
                field.put(
                    headers, source.layout.endian, field.get(everyone, source.layout.endian)[first]
                )
        header = self._stack_header(headers)
        return header, piece.values[:, : source.layout.n_samples]

    def _stack_header(self, headers: Array) -> Array:
        """Make the first of the `headers` that of a zero-offset trace at their mean midpoint."""
        layout, header = self.survey.source.layout, headers[:1].copy()

        def get(key: str) -> Array:
            return find_field(key).get(headers, layout.endian)

        if layout.format == "SEG-Y" and np.ptp(get("iline")) and self._has_one_key(get("xline")):
            warn(
                "A gather holds traces of several inlines on one crossline. If each inline counts "
                "its CDPs anew, give --gather-by iline,xline."
            )
        numbers = {"offset": 0, "cdpt": 1, "muts": 0, "mute": 0}
        is_placed = (get("sx") | get("sy")).any() and (get("gx") | get("gy")).any()
        for axis in "xy" if is_placed else "":
            keys = f"s{axis}", f"g{axis}"
            middle = np.mean([get_coordinate(key, headers, layout.endian) for key in keys])
            for key in keys:
                put_coordinate(key, header, layout.endian, np.array([middle]))
        for key, value in numbers.items():
            find_field(key).put(header, layout.endian, value)
        if (weight := self.survey.census.usual_weight) is not None:
            WEIGHT.put(header, layout.endian, weight)
        return header

    def _has_one_key(self, crosslines: Array) -> bool:
        return (
            len(self.survey.geometry.keys) == 1 and bool(crosslines[0]) and not np.ptp(crosslines)
        )


@contextmanager
def gathers_of(source: TraceFile, keys: tuple[str, ...]) -> Iterator[Gathers]:
    """Group by header `keys`, or by cdp. An array with no headers has its offsets before time."""
    is_array = not source.layout.header_size
    if is_array and len(source.layout.shape) < 3:
        raise ValueError(
            f"{source.name} has shape {source.layout.shape} and no headers to make gathers by: "
            "save it with the shape (cmps, offsets, samples)."
        )
    how, census = (
        Arrangement(keys or (() if is_array else _usable_keys(source))),
        take_census(source),
    )
    if not is_array:
        require_memory(
            _BYTES_TO_A_SAMPLE
            * gather_labels(source, how.gather_keys)[1].max()
            * source.layout.n_samples,
            f"The largest gather by {' and '.join(how.gather_keys)} in {source.name}",
            "name the key of its gathers with --gather-by",
        )
    with survey_of(with_nulls(source, census.kinds), census, how) as survey:
        if survey.n_samples > source.layout.n_samples:
            warn(
                f"The traces of a gather in {source.name} start at different times. Each stack "
                "starts with the earliest, and leaves out what lies past that trace's end."
            )
        yield Gathers(
            replace(survey, n_samples=source.layout.n_samples + survey.census.delay_spread)
        )


def _usable_keys(source: TraceFile) -> tuple[str, ...]:
    """Return the keys of the midpoints, or refuse a file in which many gathers have one number."""
    fields = first_headers(source, every_trace=True)
    n_offsets, n_shots = (len(np.unique(fields[key])) for key in ("offset", "fldr"))
    most = source.layout.n_traces / _MOST_REPEATS
    has_many_offsets = n_offsets > most and not 1 < n_shots < most
    is_one_gather = has_many_offsets or (n_offsets == 1 and fields["cdp"].all())
    if is_one_gather or np.ptp(fields["cdp"]) or len(gather_labels(source, ["cdp"])[0]) > 1:
        return ("cdp",)
    if np.ptp(fields["iline"]) or np.ptp(fields["xline"]):
        return STANDARD_CUBE
    raise ValueError(
        f"In {source.name}, cdp is {fields['cdp'][0]} in every trace, so it makes no gathers. Name "
        "their key with --gather-by; `skseis info` shows the keys that vary."
    )


def plan_stack(path: PathLike, source: TraceFile, n_stacks: int, history: str) -> Output:
    """Plan a file like the `source`, with one trace for each gather."""
    layout = source.layout
    across = (n_stacks,) if layout.header_size else layout.shape[:-2]
    layout = replace(layout, shape=(*across, layout.n_samples))
    output = plan_output(path, layout, source.file_header, source.trailer, history=history)
    if output.layout.format != "SEG-Y":
        return output
    return replace(output, file_header=as_stacked(output.file_header, output.layout))


def append_stack(
    output: Output, file: BinaryIO, index: int, header: Array, trace: Array, fold: int
) -> None:
    """Write the stack with this `index`, under its `header` or else a new one."""
    place, endian = np.array([index]), output.layout.endian
    if output.layout.header_size:
        header = header if header.size else output.new_headers(place)
        for key in "tracl", "tracr":
            find_field(key).put(header, endian, index + 1)
        _FOLD.put(header, endian, min(fold, _LARGEST_FOLD))
        if not fold:
            TRACE_CODE.put(header, endian, DEAD)
    output.append(file, place, header, trace[None])
