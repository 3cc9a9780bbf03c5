"""Whole files as arrays."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from skseis._core.memory import require_memory
from skseis._core.paths import PathLike
from skseis._core.typing import Array
from skseis.io._atomic import check_destination, replacing
from skseis.io._headers import TEXT_SIZE, find_field, text_lines
from skseis.io._layout import Layout
from skseis.io._output import plan_output
from skseis.io._samples import Endian, SampleFormat
from skseis.io._traces import check_dt, first_bad_trace, open_traces


@dataclass(frozen=True, eq=False)
class SeismicFile:
    """The samples and headers of a file, as `read` returns them.

    Attributes
    ----------
    data : ndarray of shape (n_traces, n_samples)
        The samples in file order, as float32, or float64 where that would lose digits. An array
        from a .npy file keeps its shape.
    dt : float or None
        The sample interval in seconds; None if the file gives none.
    path : Path
        Where the file was read from.
    file_header : bytes
        All that stands before the first trace: for SEG-Y the text, binary and extended headers.
    trace_headers : ndarray of shape (n_traces, 240)
        The bytes of each trace's header. `header` decodes a field of them. The rows are longer
        with the extra headers of SEG-Y revision 2, and empty for a .npy file.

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

    data: Array = field(repr=False)
    dt: float | None
    path: Path
    file_header: bytes = field(repr=False)
    trace_headers: Array = field(repr=False)
    _layout: Layout = field(repr=False)
    _trailer: bytes = field(repr=False)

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


def read(path: PathLike, *, endian: Endian | None = None, dt: float | None = None) -> SeismicFile:
    """Read a SEG-Y, SU or .npy file into memory. Its content tells which, not its name.

    Parameters
    ----------
    path : str or path-like
        The file.
    endian : {"big", "little"}, optional
        The byte order, for the rare SU file that leaves it open.
    dt : float, optional
        The sample interval in seconds, in place of what the file gives.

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
    with open_traces(path, endian, dt) as source:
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
        if fault and layout.samples.kind == "ibm":
            raise ValueError(f"Cannot read {source.name}: {fault}. Are its floats really IBM's?")
        if fault:
            warnings.warn(f"In {source.name}, {fault}.", stacklevel=2)
        return SeismicFile(
            data.reshape(layout.shape),
            layout.dt,
            Path(path).absolute(),
            source.file_header,
            headers,
            layout,
            source.trailer,
        )


def write(
    path: PathLike,
    data: ArrayLike,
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
        if its name ends in .su.
    data : array-like of shape (..., n_traces, n_samples)
        Finite samples, with time last. With `like`, as many as it has, in its order.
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
    array = _check_samples(data)
    source = _source_layout(array, like, None if dt is None else check_dt(dt))
    if like is None:
        output = plan_output(path, source, default="SEG-Y")
    else:
        output = plan_output(path, source, like.file_header, like._trailer)
    layout, rows = output.layout, array.reshape(-1, array.shape[-1])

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
            with np.errstate(over="ignore", under="ignore"):
                samples = rows[traces].astype(layout.samples.dtype, copy=False)
            if fault := first_bad_trace(samples, traces):
                raise ValueError(f"Cannot write {os.fspath(path)}: {fault}. Repair or mute it.")
            output.append(file, traces, trace_headers[traces], samples)
        file.write(output.trailer)


def _check_samples(data: ArrayLike) -> Array:
    if np.ma.is_masked(data):
        raise ValueError("data has masked values: pass data.filled(0) to write them as muted.")
    array = np.asarray(data)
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
