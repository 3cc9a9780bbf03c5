"""Whole files as arrays."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skseis._accel.memory import require_memory
from skseis._checks.axes import heeded_dt, time_last
from skseis._checks.callers import warn
from skseis._checks.paths import PathLike
from skseis._migrations import Versioned
from skseis._typing import Array
from skseis.io._atomic import check_destination, replacing
from skseis.io._formats.description import Description
from skseis.io._formats.headers import TEXT_SIZE, find_field, text_lines
from skseis.io._formats.layout import Layout
from skseis.io._formats.open import check_dt, open_traces
from skseis.io._formats.samples import Endian, SampleFormat
from skseis.io._formats.traces import MISSING, TraceFile, first_bad_trace
from skseis.io._survey.census import take_census
from skseis.io._survey.geometry import Arrangement
from skseis.io._survey.survey import survey_of
from skseis.io._writing.output import native_file, plan_output


@dataclass(frozen=True, eq=False)
class SeismicFile(Versioned):
    """The samples and headers of a file, as `read` returns them.

    Attributes
    ----------
    data : ndarray of shape (n_traces, n_samples)
        The samples in file order, as float32, or float64 where that would lose digits. An array
        from a .npy file keeps its shape. If `read` was asked for them, a list of gathers, or a cube
        of shape (n_inlines, n_crosslines, n_samples). Traces that are shorter than the file's
        longest end in zeros.
    dt : float or None
        The sample interval in seconds; None if the file gives none, or several.
    path : Path
        Where the file was read from.
    file_header : bytes
        All that stands before the first trace: for SEG-Y the text, binary and extended headers.
    trace_headers : ndarray of shape (n_traces, 240)
        The bytes of each trace's header. `header` decodes a field of them. The rows are longer
        with the extra headers of SEG-Y revision 2, and empty for a .npy file.
    indices : list of ndarray, ndarray or None
        For gathers or a cube, the place in the file of each trace of `data`, or -1 where a cube
        has none. The offsets of the first gather are ``file.header("offset")[file.indices[0]]``.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> from skseis import io
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     io.write(f"{folder}/cube.sgy", np.ones((2, 3, 50)), dt=0.004)
    ...     cube = io.read(f"{folder}/cube.sgy")
    >>> cube.data.shape, cube.header("inline").tolist()
    ((6, 50), [1, 1, 1, 2, 2, 2])
    """

    data: Any = field(repr=False)
    dt: float | None
    path: Path
    file_header: bytes = field(repr=False)
    trace_headers: Array = field(repr=False)
    _layout: Layout = field(repr=False)
    _trailer: bytes = field(repr=False)
    indices: Any = field(default=None, repr=False)
    _unarranged: tuple[Array, Array] | None = field(default=None, repr=False)  # indices, samples
    _description: Description | None = field(default=None, repr=False)

    @property
    def text(self) -> str:
        """The lines of a SEG-Y file's text header, with control characters blanked."""
        is_segy = self._layout.format == "SEG-Y"
        return "\n".join(text_lines(self.file_header[:TEXT_SIZE])) if is_segy else ""

    def header(self, key: str | int) -> Array:
        """Return one field of every trace header.

        Parameters
        ----------
        key : str or int
            A name of Seismic Unix or segyio in any case, such as "fldr" or "FieldRecord"; a byte
            position counted from 1; or a position and a width in bytes, such as "233:2".

        Returns
        -------
        ndarray of shape (n_traces,)
            The integers as they are stored, with no scalar applied.
        """
        if not self.trace_headers.size:
            raise ValueError(f"{self.path} is a .npy file, which has no trace headers.")
        return find_field(key).get(self.trace_headers, self._layout.endian)


def read(
    path: PathLike,
    *,
    gather_by: str | int | Sequence[str | int] | None = None,
    cube: bool | Sequence[str | int] = False,
    endian: Endian | None = None,
    dt: float | None = None,
    sample_format: str | int | None = None,
    n_samples: int | None = None,
) -> SeismicFile:
    """Read a seismic file into memory. Its content tells the format, not its name.

    SEG-Y, SU and .npy files are read as they are. DAS files need the extra ``das``, and SEG-2,
    miniSEED and SAC the extra ``obspy``.

    Parameters
    ----------
    path : str or path-like
        The file.
    gather_by : header key or pair of keys, optional
        Return a list of gathers, as the command arranges them: each in order of offset, and one
        for each cable or component. Auxiliary traces are left out, and those coded dead are zero.
    cube : bool or pair of header keys, default=False
        Return a cube, with zeros for missing traces. The keys are its inlines and crosslines.
    endian : {"big", "little"}, optional
        The byte order, for the rare SU file that leaves it open.
    dt : float, optional
        The sample interval in seconds, in place of what the file gives.
    sample_format : str or int, optional
        The true format of mislabelled samples: "ibm", "ieee", "int16" and so on, or a SEG-Y code.
    n_samples : int, optional
        The true number of samples in a trace, if the headers are wrong.

    Returns
    -------
    SeismicFile
        The samples as ``data``, the sample interval as ``dt``, and the headers.

    Raises
    ------
    ValueError
        If the file is not seismic, is cut short, contradicts itself or exceeds the memory.

    Warns
    -----
    UserWarning
        If the headers leave a doubt, or a trace holds NaN or infinity. Such a trace is returned as
        it is, so that it can be repaired.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> from skseis import io
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     io.write(f"{folder}/line.sgy", np.ones((3, 50)), dt=0.004)
    ...     line = io.read(f"{folder}/line.sgy")
    >>> line.data.shape, line.dt, line.header("cdp").tolist()
    ((3, 50), 0.004, [1, 2, 3])
    """
    how = Arrangement.parse(gather_by, cube)
    with open_traces(
        path, endian=endian, dt=dt, sample_format=sample_format, n_samples=n_samples
    ) as source:
        layout = source.layout
        require_memory(
            layout.n_traces
            * (layout.header_size + layout.n_samples * layout.samples.dtype.itemsize),
            f"Reading {source.name}",
            "stream it with the command `skseis denoise`",
        )
        data = np.empty((layout.n_traces, layout.n_samples), layout.samples.dtype)
        headers = np.empty((layout.n_traces, layout.header_size), np.uint8)
        fault = None
        for traces in layout.batches():
            values = source.read(traces)
            data[traces], headers[traces] = values, source.headers(traces)
            fault = fault or first_bad_trace(values, traces)
        source.require_unchanged()
        if fault and layout.samples.kind == "ibm":
            raise ValueError(f"Cannot read {source.name}: {fault}. Are its floats really IBM's?")
        if fault:
            warn(f"In {source.name}, {fault}.")
        has_one_rate = source.description is None or source.description.has_one_rate
        if not has_one_rate:
            warn(
                f"{source.name} has several sample intervals, so dt is None. "
                "skseis.transform_file filters each at its own."
            )
        file = SeismicFile(
            data.reshape(layout.shape),
            layout.dt if has_one_rate else None,
            Path(path).absolute(),
            source.file_header,
            headers,
            layout,
            source.trailer,
            _description=source.description,
        )
        return _arranged(file, source, how) if how else file


def _arranged(file: SeismicFile, source: TraceFile, how: Arrangement) -> SeismicFile:
    census = take_census(source)
    with survey_of(source, census, how) as survey:
        indices = [panel.traces() for panel in survey.geometry]
        if survey.n_samples > source.layout.n_samples or census.usual_weight is not None:
            warn(
                f"In {source.name} delays or weighting factors vary. The samples are returned as "
                "stored; skseis.transform_file allows for both."
            )
    rows = file.data.reshape(-1, source.layout.n_samples)
    is_kept = np.ones(len(rows) + 1, bool)  # the last stands for a missing trace
    for traces in indices:
        is_kept[traces[traces != MISSING]] = False
    if source.layout.header_size:
        is_kept[:-1] |= census.kinds.is_dead(file.header("trid"))
    require_memory(
        rows.nbytes + sum(traces.size for traces in indices) * rows[0].nbytes,
        f"Arranging {source.name}",
        "stream it with skseis.transform_file",
    )
    arrays = [np.where(is_kept[traces, None], 0, rows[traces]) for traces in indices]
    kept = np.flatnonzero(is_kept[:-1])
    file = replace(file, data=arrays, indices=indices, _unarranged=(kept, rows[kept]))
    is_one_cube = how.cube_keys and len(arrays) == 1
    return replace(file, data=arrays[0], indices=indices[0]) if is_one_cube else file


def _in_file_order(data: Any, like: SeismicFile, unarranged: tuple[Array, Array]) -> Array:
    """Undo `_arranged`. A trace that was left out or coded dead keeps its samples."""
    is_list = isinstance(like.indices, list)
    indices = like.indices if is_list else [like.indices]
    arrays = [_check_samples(part) for part in (data if is_list else [data])]
    n_traces, n_samples = like._layout.n_traces, like._layout.n_samples
    if [part.shape for part in arrays] != [(*traces.shape, n_samples) for traces in indices]:
        raise ValueError(
            f"data does not fit {like.path.name} as it was read: pass gathers or a cube of the "
            "shapes of like.data."
        )
    rows = np.empty((n_traces, n_samples), np.result_type(*{part.dtype for part in arrays}, "f4"))
    for traces, part in zip(indices, arrays, strict=True):
        rows[traces[traces != MISSING]] = part[traces != MISSING]
    rows[unarranged[0]] = unarranged[1]
    return rows.reshape(like._layout.shape)


def write(
    path: PathLike,
    data: ArrayLike | Sequence[ArrayLike],
    *,
    like: SeismicFile | None = None,
    dt: float | None = None,
    headers: Mapping[str | int, ArrayLike] | None = None,
) -> None:
    """Write traces under the headers of another file, or as a new file.

    The file appears under its name only when it is complete, and then replaces any that was there.

    Parameters
    ----------
    path : str or path-like
        The file to write, which may not be the one that `like` came from. A name that ends in
        .npy gets a bare array. Otherwise the format is that of `like`; a new file is SEG-Y, or SU
        if its name ends in .su. DAS and SEG-2 become SEG-Y, unless the name ends in .h5 or .seg2.
    data : array-like of shape (..., n_traces, n_samples)
        Finite samples, with time last. With `like`, as many as it has, in its order; or its
        gathers or cube, if it was read so.
    like : SeismicFile, optional
        What `read` returned. Its headers, byte order and sample format are kept, but integers
        become IEEE floats so that nothing is clipped.
    dt : float, optional
        The sample interval in seconds, for a new file.
    headers : mapping, optional
        Trace header fields to set, each to one integer or to one for each trace. The keys are
        those of `SeismicFile.header`. A new file's traces are numbered as CDPs, and a cube's by
        inline and crossline too.

    Raises
    ------
    ValueError
        If `data` is not finite or does not fit `like`, or `path` cannot be written.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> from skseis import io
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     io.write(f"{folder}/a.sgy", np.ones((4, 50)), dt=0.002, headers={"fldr": [7, 7, 8, 8]})
    ...     shots = io.read(f"{folder}/a.sgy")
    ...     io.write(f"{folder}/b.sgy", 2 * shots.data, like=shots)
    ...     io.read(f"{folder}/b.sgy").header("fldr").tolist()
    [7, 7, 8, 8]
    """
    if like is not None and not isinstance(like, SeismicFile):
        raise ValueError("like is not valid: pass what skseis.io.read returned.")
    check_destination(path, like.path if like else None)
    if like is not None and like._unarranged is not None:
        data = _in_file_order(data, like, like._unarranged)
    if like is None:
        dt = heeded_dt(data, dt)
    else:
        heeded_dt(data, like.dt)
    array = _check_samples(data)
    source = _source_layout(array, like, None if dt is None else check_dt(dt))
    rows, description = array.reshape(-1, array.shape[-1]), like._description if like else None
    if description and (native := native_file(path, description, np.arange(len(rows)))):
        if headers:
            raise ValueError(
                f"{native.format} has no such headers: leave them out, or write SEG-Y."
            )
        native.write(lambda traces: _finite(path, rows, traces, source.samples.for_output))
        return
    if like is None:
        output = plan_output(path, source, default="SEG-Y")
    else:
        output = plan_output(path, source, like.file_header, like._trailer, description=description)
    layout = output.layout

    if like and like.trace_headers.size:
        trace_headers = like.trace_headers.copy()
    elif layout.header_size:
        trace_headers = output.new_headers(np.arange(len(rows)))
    else:
        trace_headers = np.empty((len(rows), 0), np.uint8)
    for key, values in (headers or {}).items():
        if not layout.header_size:
            raise ValueError("A .npy file has no trace headers: leave headers out, or write SEG-Y.")
        find_field(key).put(trace_headers, layout.endian, values)

    with replacing(path) as file:
        file.write(output.file_header)
        for traces in layout.batches():
            samples = _finite(path, rows, traces, layout.samples)
            output.append(file, traces, trace_headers[traces], samples)
        output.finish(file)


def _finite(path: PathLike, rows: Array, traces: Array, samples: SampleFormat) -> Array:
    with np.errstate(over="ignore", under="ignore"):
        values = rows[traces].astype(samples.dtype, copy=False)
    if fault := first_bad_trace(values, traces):
        raise ValueError(f"Cannot write {os.fspath(path)}: {fault}. Repair or mute it.")
    return values


def _check_samples(data: Any) -> Array:
    if np.ma.is_masked(data):
        raise ValueError("data has masked values: pass data.filled(0) to write them as muted.")
    array = np.asarray(time_last(data))
    if array.dtype.kind not in "iuf" or not array.ndim or not array.size:
        raise ValueError(
            f"data, of shape {array.shape} and type {array.dtype.name}, is not valid: pass an "
            "array of real numbers that is not empty, with time last."
        )
    return array


def _source_layout(array: Array, like: SeismicFile | None, dt: float | None) -> Layout:
    """Describe `array` as the content of `like`, or of a .npy file if there are no headers."""
    if like is None or not like.trace_headers.size:
        samples = SampleFormat(array.dtype.kind, array.dtype.itemsize)
        dt = like.dt if like and dt is None else dt
        return Layout("NumPy", "little", samples, array.shape, header_size=0, dt=dt)
    if dt not in (None, like.dt):
        raise ValueError("The headers of like are kept as they are: leave out either dt or like.")
    layout = replace(like._layout, shape=array.shape)
    if (layout.n_traces, layout.n_samples) != like._layout.shape:
        raise ValueError(
            f"data has shape {array.shape}, but {like.path.name} has {like._layout.n_traces:,} "
            f"traces of {like._layout.n_samples:,} samples: pass as many, with time last, or pass "
            "dt in place of like."
        )
    return layout
