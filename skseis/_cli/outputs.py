"""The files that a run will write, checked before it starts."""

import itertools
import os
from pathlib import Path
from typing import Any

from skseis._core.paths import same_file
from skseis.io._atomic import check_destination, replacing

_PICTURE_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")


def check_outputs(paths: list[str | None], source: str | None, overwrite: bool) -> None:
    """Refuse paths that cannot be written, or whose writing would lose something."""
    wanted = [path for path in paths if path is not None]
    for path in wanted:
        check_destination(path, source)
        if os.path.lexists(path) and not overwrite:
            raise ValueError(f"{path} exists. Add --overwrite to replace it.")
    for first, second in itertools.combinations(wanted, 2):
        if same_file(first, second):
            raise ValueError(f"{second} is named for two outputs. Give each its own file.")


def picture_format(path: str | None) -> str:
    """Return the format that the name of a picture asks for."""
    suffix = Path(path or "").suffix[1:].lower() or "png"
    if suffix not in _PICTURE_FORMATS:
        raise ValueError(
            f"{path} is not the name of a picture: end it in .png, .pdf, .svg or .jpg."
        )
    return suffix


def save_picture(figure: Any, path: str) -> None:
    """Write a matplotlib figure, whole or not at all."""
    with replacing(path) as file:
        figure.savefig(file, format=picture_format(path))
