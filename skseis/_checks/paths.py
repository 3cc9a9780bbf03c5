"""Paths of files."""

import os
from pathlib import Path
from typing import TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]


def same_file(first: PathLike, second: PathLike) -> bool:
    """Tell whether two paths lead to one file, through links or not, existing or not."""
    return file_identity(first) == file_identity(second)


def file_identity(path: PathLike) -> object:
    """Return a value that is equal for all paths to one file."""
    try:
        status = Path(path).stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino
