"""Distributed acoustic sensing, through DASCore. It is written in DASCore's own format, DASDAE."""

import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from skseis._migrations import Versioned
from skseis._typing import Array
from skseis.io._formats.description import Contents, Description, Record, RowReader
from skseis.io._formats.layout import read_at
from skseis.io._records.gaps import bridge_short_gaps
from skseis.io._records.libraries import blaming, import_extra, require_all_written
from skseis.io._records.pickles import plain_pickles_only

_SIGNATURES = {b"\x89HDF": "HDF5", b"TDSm": "TDMS", b"\x44\x33\x22\x11": "Sintela's format"}
_LONGEST_DROPOUT = 64  # samples: after a longer pause a new record starts
_MOST_UNEVEN = 0.1  # the share of steps in time that may be dropouts or pauses
_INSTRUMENT = ("instrument_id", "network", "station", "data_type", "data_units", "gauge_length")


@dataclass(frozen=True, eq=False)
class _Stretch(Versioned):
    """The `times` of a file's `number`-th patch, as indices, and their `places` in a record."""

    number: int
    coords: Any
    attrs: Any
    times: Array
    places: Array


def das_container(file: BinaryIO, path: Path) -> str:
    """Name the container, if it is one that interrogators write. Sentek's has no signature."""
    by_name = "Sentek's format" if path.suffix == ".das" else ""
    return _SIGNATURES.get(read_at(file, 0, 4), by_name)


def read_das(path: Path, container: str, dt: float | None) -> Contents:
    """Read each patch as channels by time, in several records if it has pauses."""
    form = f"DAS in {container}"
    dascore = import_extra("dascore", "das", form)
    with plain_pickles_only(), blaming("DASCore", form):
        patches = list(dascore.read(path.absolute()))
    pairs = [
        pair
        for n, patch in enumerate(patches)
        if patch.data.size
        for pair in _records(n, patch, dt)
    ]
    return Description("DAS", tuple(record for record, _ in pairs)), [rows for _, rows in pairs]


def write_das(path: Path, description: Description, rows: Array, read: RowReader) -> None:
    """Write the `rows` of a description under the coordinates and attributes of their patches."""
    dascore = import_extra("dascore", "das", "DAS")
    patches = defaultdict(list)
    for record, channels, values in description.samples(rows, read):
        patches[record.native.number, *channels].append((record.native, channels, values))
    path.unlink()  # DASCore would add to a file that exists
    n_given = n_found = 0
    for number, stretches in enumerate(patches.values(), 1):
        patch = _patch(dascore, stretches)
        with warnings.catch_warnings(action="ignore"):
            dascore.write(patch, path, "DASDAE")
        n_given += patch.data.size
        with import_module("h5py").File(path, "r+") as file:
            groups = file["waveforms"]
            if len(patches) > 1:  # DASCore names a patch by its times, and overwrites a namesake
                for name in [name for name in groups if not name.startswith("patch_")]:
                    groups.move(name, f"patch_{number:06}__{name}")
            if number == len(patches):
                n_found = sum(group["data"].size for group in groups.values())
    require_all_written(n_given, n_found)


def instrument_of(record: Record) -> str:
    """Return in words what made a record and what it measures, as far as its patch says."""
    return repr([str(record.native.attrs.get(name, "")) for name in _INSTRUMENT])


def _patch(dascore: Any, stretches: list[tuple[_Stretch, Array, Array]]) -> Any:
    first, channels, _ = stretches[0]
    coords, time_axis = first.coords, _time_axis(first.coords.dims)
    times = np.concatenate([stretch.times for stretch, _, _ in stretches])
    data = np.hstack([values[:, stretch.places] for stretch, _, values in stretches])
    data = data[0] if len(coords.dims) == 1 else np.moveaxis(data, 1, time_axis)
    if len(times) > 1 and times[0] > times[-1]:
        data = np.flip(data, time_axis)
    # The attributes must stay an object: from a dictionary, DASCore loses those that have units.
    patch = dascore.Patch(np.broadcast_to(0.0, coords.shape), coords, attrs=first.attrs)
    for axis, dim in enumerate(coords.dims):
        kept = times if axis == time_axis else channels
        if len(kept) < coords.shape[axis]:
            patch = patch.select(**{dim: (int(kept.min()), int(kept.max()) + 1)}, samples=True)
    return patch.new(data=np.ascontiguousarray(data))


def _time_axis(dims: tuple[str, ...]) -> int:
    axes = [axis for axis, dim in enumerate(dims) if dim.endswith("time")]  # or "lag_time"
    if len(axes) != 1 or len(dims) > 2:
        raise ValueError(f"its axes are {', '.join(dims)}, where time and one other are needed")
    return axes[0]


def _records(number: int, patch: Any, given_dt: float | None) -> Iterator[tuple[Record, Array]]:
    axis = _time_axis(patch.dims)
    data = np.atleast_2d(np.moveaxis(np.asarray(patch.data), axis, -1))
    clock = _nanoseconds(patch.get_coord(patch.dims[axis]))
    order = np.arange(len(clock))[:: -1 if clock[-1] < clock[0] else 1]
    dt, steps = _steps(np.diff(clock[order]) / 1e9, given_dt)
    receivers = _receivers(patch, len(data))
    pauses = np.flatnonzero((steps < 1) | (steps > _LONGEST_DROPOUT)) + 1
    for run in np.split(np.arange(len(order)), pauses):
        times, places = order[run], np.append(0, np.cumsum(steps[run[:-1]]))
        values = data[:, times.min() : times.max() + 1][:, :: -1 if order[0] else 1]
        if places[-1] >= len(places):
            values, recorded = np.zeros((len(data), places[-1] + 1), data.dtype), values
            values[:, places] = recorded
            bridge_short_gaps(values, np.isin(np.arange(values.shape[1]), places))
        start = np.datetime64(int(clock[times[0]]), "ns")
        stretch = _Stretch(number, patch.coords, patch.attrs, times, places)
        yield Record(values.shape, dt, start, receivers=receivers, native=stretch), values


def _nanoseconds(coord: Any) -> Array:
    """Return times since 1970, from which DASCore also counts those that are relative."""
    values = np.asarray(coord.values)
    if values.dtype.kind in "mM":
        return values.astype(f"{values.dtype.kind}8[ns]").astype(np.int64)
    if (unit := _size_of_unit(coord, "s")) is None or not np.isfinite(values).all():
        raise ValueError(f"its time axis does not hold times: its unit is {coord.units}")
    return np.rint(1e9 * unit * values.astype(float)).astype(np.int64)


def _steps(seconds: Array, given_dt: float | None) -> tuple[float, Array]:
    """Return the sample interval, and the number of intervals from each sample to the next."""
    usual = float(np.median(seconds)) if len(seconds) else 0.0
    is_even = np.abs(seconds - usual) <= usual / 2
    if usual <= 0 or np.mean(~is_even) > _MOST_UNEVEN:
        if given_dt is not None:
            return given_dt, np.ones(len(seconds), int)
        if not len(seconds):
            raise ValueError("it has a patch of one sample in time. Join the patches with DASCore")
        raise ValueError(
            "its times are not evenly spaced. Resample it with DASCore, or give dt if only its "
            "clock is wrong"
        )
    # A clock that is rounded coarsely steps unevenly, and only the mean step is true.
    mean = float(seconds[is_even].mean())
    dt = usual if abs(mean - usual) * len(seconds) < usual / 2 else mean
    return dt, np.where(is_even, 1, np.rint(seconds / dt)).astype(int)


def _receivers(patch: Any, n_channels: int) -> Array | None:
    """Return the channels' x, y and z, or else their distances along the fibre as x."""
    for names in ("xyz", ["distance"]):
        positions = np.zeros((n_channels, 3))
        for axis, name in enumerate(names):
            coord = patch.coords.coord_map.get(name)
            if coord is not None and coord.shape == (n_channels,) and coord.dtype.kind in "iuf":
                positions[:, axis] = coord.values * (_size_of_unit(coord, "m") or 0)
        if np.isfinite(positions).all() and positions[:, :2].any():
            return positions
    return None


def _size_of_unit(coord: Any, base: str) -> float | None:
    """Return a coordinate's unit in `base` units, or None if it measures something else."""
    if coord.units is None:
        return 1.0
    unit = import_module("dascore").get_quantity(coord.units)
    return float(unit.to(base).magnitude) if unit.is_compatible_with(base) else None
