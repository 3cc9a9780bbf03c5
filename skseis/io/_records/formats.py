"""Which reader a file takes, and which writer a name."""

import os
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from importlib.metadata import entry_points
from pathlib import Path
from typing import BinaryIO, TypeAlias

from skseis._checks.paths import PathLike
from skseis._typing import Array
from skseis.io._atomic import replacing_path
from skseis.io._formats.description import Contents, Description, RowReader
from skseis.io._records.das import das_container, read_das, write_das
from skseis.io._records.mseed import is_mseed, read_mseed, write_mseed
from skseis.io._records.sac import fits_sac, is_whole_sac, read_sac, sac_order, write_sac
from skseis.io._records.seg2 import is_seg2, read_seg2, write_seg2
from skseis.io._records.stations import describe_stream, is_of_stations, read_stream

Reader: TypeAlias = Callable[[], Contents]

NATIVE_SUFFIXES = {
    **dict.fromkeys([".h5", ".hdf5", ".hdf"], "DAS"),
    **dict.fromkeys([".mseed", ".miniseed"], "miniSEED"),
    **dict.fromkeys([".seg2", ".sg2"], "SEG-2"),
    ".sac": "SAC",
    ".tdms": "TDMS",
}
_WRITERS = {"DAS": write_das, "miniSEED": write_mseed, "SAC": write_sac, "SEG-2": write_seg2}
# ObsPy's names. PICKLE is left out, since even to recognise it is to run it.
_OTHER_FORMATS = (
    *("SACXY", "GSE2", "GSE1", "SEISAN", "SH_ASC", "Q", "SLIST", "TSPAIR", "Y", "WAV", "AH"),
    *("CSS", "NNSA_KB_CORE", "PDAS", "KINEMETRICS_EVT", "GCF", "DMX", "KNET", "REFTEK130"),
    *("RG16", "CYBERSHAKE", "WIN", "ALSEP_PSE", "ALSEP_WTN", "ALSEP_WTH"),
)


def likely_reader(path: Path, file: BinaryIO, dt: float | None) -> tuple[Reader | None, bool]:
    """Return the reader that the file's signature asks for, and whether that is beyond chance."""
    if container := das_container(file, path):
        return partial(read_das, path, container, dt), path.suffix != ".das"
    if is_mseed(file):
        return partial(read_mseed, path), False
    if is_whole_sac(file):
        return partial(read_sac, path, file), True
    if is_seg2(file):
        return partial(read_seg2, path, file), False
    return (partial(read_sac, path, file) if sac_order(file) else None), False


def other_reader(path: Path) -> Reader | None:
    """Ask ObsPy, if it is installed, whether this is one of its other formats."""
    plugins = entry_points()
    for name in _OTHER_FORMATS:
        for plugin in plugins.select(group=f"obspy.plugin.waveform.{name}", name="isFormat"):
            with suppress(Exception), warnings.catch_warnings(action="ignore"):
                if plugin.load()(str(path)):
                    return lambda: describe_stream(read_stream(path, name, name)[0], name)
    return None


@dataclass(frozen=True)
class NativeFile:
    """A file that is to hold some `rows` of a `description`, in a `format` that is not SEG-Y."""

    path: PathLike
    format: str
    description: Description
    rows: Array

    def __str__(self) -> str:
        if self.format == "DAS":
            return "DASDAE, with the input's coordinates"
        return f"{self.format}, with the input's headers"

    def write(self, read: RowReader) -> None:
        """Write the samples that `read` returns, whole or not at all."""
        with replacing_path(self.path) as partial_file:
            try:
                _WRITERS[self.format](partial_file, self.description, self.rows, read)
            except ValueError as error:
                raise ValueError(f"Cannot write {os.fspath(self.path)}: {error}.") from error


def plan_native(path: PathLike, description: Description, rows: Array) -> NativeFile | None:
    """Return the file that a name asks for, or None if that is not one of these formats.

    miniSEED and SAC come back as such under any name that asks for nothing else.
    """
    own = description.format if description.format in ("miniSEED", "SAC") else None
    form = NATIVE_SUFFIXES.get(Path(path).suffix.lower(), own)
    if form in ("miniSEED", "SAC") and is_of_stations(description):
        if form == "SAC" and not fits_sac(description, rows):
            raise ValueError(
                f"Cannot write {path}: SAC holds one unbroken trace. End it in .mseed."
            )
    elif form != description.format:
        return None
    return NativeFile(path, form, description, rows)
