"""A file as the gathers to be stacked, and the file of their stacks."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import BinaryIO

import numpy as np

from skseis._checks.callers import warn
from skseis._checks.paths import PathLike
from skseis._typing import Array
from skseis.io._formats.codes import DEAD
from skseis.io._formats.file_header import as_stacked
from skseis.io._formats.headers import DELAY, TIME_SCALAR, TRACE_CODE, WEIGHT, Field, find_field
from skseis.io._formats.traces import TraceFile
from skseis.io._survey.census import delays, take_census
from skseis.io._survey.geometry import Arrangement
from skseis.io._survey.panels import Panel
from skseis.io._survey.survey import Survey, survey_of
from skseis.io._writing.output import Output, plan_output

_FOLD = Field(33, 2)  # the number of horizontally stacked traces
_LARGEST_FOLD = 2**15 - 1


@dataclass(frozen=True)
class Gathers:
    """The sets of traces that each give one stacked trace. Components stay apart."""

    survey: Survey

    def __len__(self) -> int:
        if self.survey.geometry.keys:
            return sum(1 for _ in self)
        return math.prod(self.survey.source.layout.shape[:-2])

    def __iter__(self) -> Iterator[Panel]:
        source, geometry = self.survey.source, self.survey.geometry
        if not geometry.keys:
            fold = source.layout.shape[-2]
            for first in range(0, source.layout.n_traces, fold):
                yield Panel("", (fold,), first_place=first)
            return
        for panels in filter(None, map(geometry.group, range(geometry.n_groups))):
            traces = np.concatenate([panel.traces() for panel in panels])
            fields = source.fields(traces, ("trid", "offset"))
            kinds = self.survey.census.kinds.of(fields["trid"])
            order = np.argsort(np.abs(fields["offset"]), kind="stable")
            for kind in np.unique(kinds):
                own = traces[order][kinds[order] == kind]
                yield Panel(panels[0].name, (len(own),), own, is_gather=True)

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
        has_same_unit = get("scalco") == get("scalco")[0]
        for axis in "xy" if is_placed else "":
            middle = round(np.mean((get(f"s{axis}") + get(f"g{axis}"))[has_same_unit]) / 2)
            numbers |= {f"s{axis}": middle, f"g{axis}": middle}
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
    how = Arrangement(keys or (() if is_array else ("cdp",)))
    with survey_of(source, take_census(source), how) as survey:
        if survey.n_samples > source.layout.n_samples:
            warn(
                f"The traces of a gather in {source.name} start at different times. Each stack "
                "starts with the earliest, and leaves out what lies past that trace's end."
            )
        yield Gathers(
            replace(survey, n_samples=source.layout.n_samples + survey.census.delay_spread)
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
