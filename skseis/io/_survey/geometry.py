"""Arranging a file's traces as a line, as gathers or as a cube."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from skseis.io._formats.codes import TraceKinds
from skseis.io._formats.headers import find_field
from skseis.io._formats.traces import TraceFile
from skseis.io._survey.cube import arrange_cube
from skseis.io._survey.gathers import arrange_gathers
from skseis.io._survey.panels import Geometry, Panel
from skseis.io._survey.table import TraceTable
from skseis.io._words import traces_in

STANDARD_CUBE = ("iline", "xline")


@dataclass(frozen=True)
class Arrangement:
    """The header keys that make gathers, or those that make a cube. With neither, a line."""

    gather_keys: tuple[str, ...] = ()
    cube_keys: tuple[str, ...] = ()

    @classmethod
    def parse(cls, gather_by: Any = None, cube: Any = False) -> Self:
        """Check the arguments of `read` and `transform_file`."""
        if isinstance(cube, bool | np.bool_):
            cube = STANDARD_CUBE if cube else ()
        gather_keys, cube_keys = _keys(gather_by), _keys(cube)
        if gather_keys and cube_keys:
            raise ValueError("A file is taken as gathers or as a cube: give gather_by or cube.")
        if len(gather_keys) > 2:
            raise ValueError(f"gather_by={gather_by!r} is not valid: pass one header key or two.")
        if len(cube_keys) not in (0, 2):
            raise ValueError(
                f"cube={cube!r} is not valid: pass True, or the header keys of the inlines and the "
                "crosslines, as in (9, 21)."
            )
        return cls(gather_keys, cube_keys)

    def __bool__(self) -> bool:
        return bool(self.gather_keys or self.cube_keys)

    @property
    def flags(self) -> str:
        """The command's flags for it."""
        if self.gather_keys:
            return f"--gather-by {','.join(self.gather_keys)}"
        if self.cube_keys in ((), STANDARD_CUBE):
            return "--cube" if self.cube_keys else "--line"
        return f"--cube --inline {self.cube_keys[0]} --crossline {self.cube_keys[1]}"


@contextmanager
def arrange(source: TraceFile, how: Arrangement, kinds: TraceKinds) -> Iterator[Geometry]:
    """Yield the panels of a file, each of which holds one kind of trace."""
    shape = source.layout.shape[:-1] or (1,)
    if not (how or kinds.live) or (how.cube_keys and len(shape) > 1):
        yield Geometry(traces_in(shape), 1, lambda _: [Panel("", shape)])
        return
    require_headers(source)
    with tempfile.TemporaryFile() as file:
        table = TraceTable(file)
        if how.gather_keys:
            yield replace(arrange_gathers(source, how.gather_keys, kinds, table), flags=how.flags)
        elif how.cube_keys:
            yield replace(arrange_cube(source, how.cube_keys, kinds, table), flags=how.flags)
        else:
            yield _arrange_lines(source, kinds, table)


def require_headers(source: TraceFile) -> None:
    """Refuse to sort a bare array."""
    if not source.layout.header_size:
        raise ValueError(
            f"{source.name} is a .npy file, with no trace headers to sort by. Its shape is its "
            "geometry: leave out --gather-by and --cube."
        )


def _arrange_lines(source: TraceFile, kinds: TraceKinds, table: TraceTable) -> Geometry:
    """Make a line of each kind of trace, in file order."""
    n_traces, lengths = source.layout.n_traces, [0] * len(kinds)
    table.allocate(len(kinds) * n_traces)
    for traces in source.layout.batches():
        kind_of_each = kinds.of(source.fields(traces, ["trid"])["trid"])
        for kind, length in enumerate(lengths):
            own = traces[kind_of_each == kind]
            table[kind * n_traces + length + np.arange(len(own))] = own
            lengths[kind] += len(own)
    return Geometry(
        traces_in((n_traces,)),
        len(kinds),
        lambda kind: [Panel(kinds.name(kind), (lengths[kind],), table, kind * n_traces)],
    )


def _keys(value: Any) -> tuple[str, ...]:
    if value is None:
        return ()
    keys = value.split(",") if isinstance(value, str) else value
    keys = keys if isinstance(keys, Sequence) else [keys]
    for key in keys:
        find_field(key)
    return tuple(str(key).strip() for key in keys)
