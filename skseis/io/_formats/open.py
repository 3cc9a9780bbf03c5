"""Opening a file of any format. Its content tells which, not its name."""

import math
import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from numbers import Integral, Real
from pathlib import Path
from typing import BinaryIO

from skseis._checks.axes import as_stated, is_same_rate
from skseis._checks.callers import warn
from skseis._checks.paths import PathLike
from skseis.io._atomic import Stamp
from skseis.io._formats.description import Description
from skseis.io._formats.layout import Hints, Layout, file_size, read_at
from skseis.io._formats.npy import npy_layout
from skseis.io._formats.samples import ENDIANS, Endian, find_sample_format
from skseis.io._formats.segy import segy_layout
from skseis.io._formats.su import su_layout
from skseis.io._formats.traces import TraceFile
from skseis.io._records.formats import likely_reader, other_reader
from skseis.io._records.working_copy import store_records

_ARCHIVES = (b"\x1f\x8b", b"PK\x03\x04", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")
_PICKLES = {bytes([0x80, protocol]) for protocol in range(2, 6)}


def check_dt(dt: object) -> float:
    """Require a sample interval. `_checks.parameters` would load scikit-learn, which takes long."""
    if isinstance(dt, bool) or not isinstance(dt, Real) or not 0 < float(dt) < math.inf:
        raise ValueError(
            f"dt={dt!r} is not valid: pass the sample interval in seconds, as in 0.004."
        )
    return float(dt)


@contextmanager
def open_traces(
    path: PathLike,
    *,
    endian: Endian | None = None,
    dt: float | None = None,
    sample_format: str | int | None = None,
    n_samples: int | None = None,
    null: float | None = None,
) -> Iterator[TraceFile]:
    """Open a file for reading, and warn of what is doubtful in it."""
    if endian not in (None, *ENDIANS):
        raise ValueError(f"endian={endian!r} is not valid: pass 'big' or 'little'.")
    if n_samples is not None and (not isinstance(n_samples, Integral) or n_samples < 1):
        raise ValueError(f"n_samples={n_samples!r} is not valid: pass a whole number above 0.")
    if null is not None and not isinstance(null, Real):
        raise ValueError(f"null={null!r} is not valid: pass a number, such as -999.25.")
    dt = None if dt is None else check_dt(dt)
    samples = None if sample_format is None else find_sample_format(sample_format)
    name = os.fspath(path)
    if not stat.S_ISREG(Path(path).stat().st_mode):
        raise ValueError(f"Cannot read {name}: it is a folder, a pipe or a device, not a file.")
    with ExitStack() as stack:
        file: BinaryIO = stack.enter_context(Path(path).open("rb"))
        hints, stamp = Hints(endian, dt, samples, n_samples), Stamp.of(path)
        try:
            file, layout, description = _recognise(Path(path), file, hints, stack)
        except ValueError as error:
            raise ValueError(f"Cannot read {name}: {error}.") from None
        for doubt in layout.doubts:
            warn(f"{name}: {doubt}.")
        if dt is None or (layout.dt and is_same_rate(dt, layout.dt)):
            dt = layout.dt and as_stated(dt or layout.dt)
        layout = replace(layout, dt=dt)
        yield TraceFile(name, file, layout, null, description, stamp=stamp)


def _recognise(
    path: Path, file: BinaryIO, hints: Hints, stack: ExitStack
) -> tuple[BinaryIO, Layout, Description | None]:
    """Return the file and its layout, or else a working copy of what its own reader describes."""
    read, is_certain = likely_reader(path, file, hints.dt)
    if read is None or not is_certain:
        try:
            layout = _native_layout(file, hints)
        except ValueError:
            if not (read := read or other_reader(path)):
                raise
        else:
            # Many a file has the size of one SU trace by chance.
            if layout.format != "SU" or layout.n_traces > 1 or read is None:
                return file, layout, None
    description, arrays = read()
    _refuse_sample_hints(hints, description.format)
    stated = description.dt if description.records else None
    if hints.dt is not None:
        records = tuple(replace(record, dt=hints.dt) for record in description.records)
        description = replace(description, records=records)
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    return copy, replace(store_records(copy, description, arrays), dt=stated), description


def _native_layout(file: BinaryIO, hints: Hints) -> Layout:
    if not file_size(file):
        raise ValueError("it is empty")
    if layout := npy_layout(file):
        _refuse_sample_hints(hints, ".npy")
        return layout
    # Each format can resemble the other by chance, so a sound reading outweighs an unsound one.
    layouts, errors = [], []
    for find in (segy_layout, su_layout):
        try:
            layouts += [layout] if (layout := find(file, hints)) else []
        except ValueError as error:
            errors.append(error)
    if layouts:
        # An SU layout of several traces was confirmed at each of them.
        return layouts[-1] if layouts[-1].n_traces > 1 else layouts[0]
    if errors:
        raise errors[0]
    if read_at(file, 0, 8).startswith(_ARCHIVES):
        raise ValueError("it is compressed, or an archive such as .npz. Unpack it first")
    if read_at(file, 0, 2) in _PICKLES:
        raise ValueError("it is a pickle, which could run code. Save it in a seismic format")
    raise ValueError(
        "it is not a SEG-Y, SU, .npy, SEG-2, miniSEED, SAC or DAS file, or it is cut short inside "
        "its headers"
    )


def _refuse_sample_hints(hints: Hints, form: str) -> None:
    if hints.samples or hints.n_samples:
        raise ValueError(f"it is {form}, which describes its own samples: give no format or count")
