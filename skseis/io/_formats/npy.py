"""The layout of a NumPy .npy file. Only its header is parsed, so no pickle is ever loaded."""

import io
import warnings
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy

from skseis.io._formats.layout import Layout, file_size, read_at
from skseis.io._formats.samples import Endian, SampleFormat

_HEADER_READERS = {(1, 0): npy.read_array_header_1_0, (2, 0): npy.read_array_header_2_0}
_LONGEST_HEADER = 2**14


def npy_layout(file: BinaryIO) -> Layout | None:
    """Return the layout, or None if this is not .npy. Raise ValueError if it is but is unsound."""
    header = io.BytesIO(read_at(file, 0, _LONGEST_HEADER))
    if not header.getvalue().startswith(npy.MAGIC_PREFIX):
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            shape, fortran_order, dtype = _HEADER_READERS[npy.read_magic(header)](header)
    except Exception as error:  # numpy lets through whatever Python's parser raises
        raise ValueError("its .npy header is damaged. Save the array again") from error
    if dtype.kind not in "iuf" or dtype.itemsize > 8:
        raise ValueError(f"it holds {dtype.name} values. Save an array of float32 or float64")
    if not shape or min(shape) < 1:
        raise ValueError(f"it holds no traces: its shape is {shape}")
    endian: Endian = "big" if dtype.str[0] == ">" else "little"
    samples = SampleFormat(dtype.kind, dtype.itemsize)
    layout = Layout("NumPy", endian, samples, shape, header.tell(), 0, fortran_order=fortran_order)
    if layout.end != file_size(file):
        fault = (
            "it is cut short" if layout.end > file_size(file) else "it holds more than one array"
        )
        raise ValueError(
            f"{fault}, or its header is wrong: shape {shape} takes {layout.end:,} bytes and it "
            f"has {file_size(file):,}. Copy or save the file again"
        )
    return layout


def new_npy_header(layout: Layout) -> bytes:
    """Make the header of a C-ordered array of floats."""
    description = np.dtype(f"f{layout.samples.width}").newbyteorder(layout.endian).str
    header = io.BytesIO()
    npy.write_array_header_1_0(
        header, {"descr": description, "fortran_order": False, "shape": layout.shape}
    )
    return header.getvalue()
