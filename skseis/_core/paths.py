"""Paths of files."""

import os
from pathlib import Path
from typing import TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]


def same_file(first: PathLike, second: PathLike) -> bool:
    """Tell whether two paths lead to one file, through links or not, existing or not."""
    try:
        return Path(first).samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)
