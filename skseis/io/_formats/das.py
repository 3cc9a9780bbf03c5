"""Records of distributed acoustic sensing, through DASCore."""

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from skseis._checks.paths import PathLike
from skseis._typing import Array
from skseis.io._atomic import replacing_path
from skseis.io._formats.converted import Record, blaming, import_extra
from skseis.io._formats.layout import read_at

_SIGNATURES = {b"\x89HDF": "HDF5", b"TDSm": "TDMS"}


def das_format(file: BinaryIO) -> str:
    """Name the container, if it is one that interrogators write."""
    return _SIGNATURES.get(read_at(file, 0, 4), "")


def is_das_name(path: PathLike) -> bool:
    """Tell whether a name asks for DASCore's own format."""
    return Path(path).suffix.lower() in (".h5", ".hdf5")


def read_das(path: str, container: str) -> Iterator[Record]:
    """Yield each patch as channels by time. Distances go to ``gx``, in centimetres."""
    for patch in _patches(path, container):
        if len(patch.dims) != 2 or "time" not in patch.dims:
            raise ValueError(f"its axes are {patch.dims}, where time and distance are needed")
        step = patch.get_coord("time").step
        if step is None or np.isnan(step):
            raise ValueError("its times are not evenly spaced. Resample it with DASCore")
        dt = step / np.timedelta64(1, "s") if isinstance(step, np.timedelta64) else step
        fields = {}
        if "distance" in patch.dims:
            fields = {"gx": 100 * patch.get_coord("distance").values, "scalco": -100}
        yield Record(np.moveaxis(patch.data, patch.dims.index("time"), -1), float(dt), fields)


def write_das(
    path: PathLike, like: str, read: Callable[[Array], Array], patches: Array, channels: Array
) -> None:
    """Write traces under the coordinates of the file `like`.

    `patches` and `channels` say, counting from 1, where each trace that `read` returns came from.
    """
    dascore = import_extra("dascore", "das", "DAS")
    with replacing_path(path) as partial:
        partial.unlink()  # DASCore would add to a file that exists
        for number, patch in enumerate(_patches(like, "DAS"), 1):
            if len(traces := np.flatnonzero(patches == number)):
                axis = 1 - patch.dims.index("time")
                span = int(channels[traces[0]]) - 1, int(channels[traces[-1]])
                part = patch.select(**{patch.dims[axis]: span}, samples=True)
                with warnings.catch_warnings(action="ignore"):
                    dascore.write(
                        part.new(data=np.moveaxis(read(traces), 0, axis)), partial, "DASDAE"
                    )


def _patches(path: str, container: str) -> Iterator[Any]:
    dascore = import_extra("dascore", "das", f"DAS in {container}")
    with blaming("DASCore", f"DAS in {container}"):
        yield from dascore.read(Path(path).absolute())
