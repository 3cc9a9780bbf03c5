"""The files that a run will write, checked before it starts."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from skseis._checks.paths import file_identity
from skseis.io._atomic import check_destination, replacing
from skseis.io._writing.names import output_names

_PICTURE_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")


@dataclass(frozen=True)
class Paths:
    """One input, and what is written for it."""

    input: str
    output: str
    noise: str | None
    qc: str | None

    @property
    def outputs(self) -> list[str | None]:
        return [self.output, self.noise, self.qc]


def paths_of_each(
    inputs: Sequence[str], output: str, noise: str | None, qc: str | None
) -> list[Paths]:
    """Name the outputs of each input. In a folder they take its name."""
    for path in (output, noise, qc):
        if len(inputs) > 1 and path is not None and not Path(path).is_dir():
            raise ValueError(f"{path} is not a folder, which several inputs need. Make it first.")

    def within(path: str | None, name: str) -> Any:
        return str(Path(path, name)) if path is not None and Path(path).is_dir() else path

    # Stations' files often differ only after the last dot, in a channel or a day of the year.
    jobs, are_stems_unique = [], len({Path(given).stem for given in inputs}) == len(inputs)
    for given in inputs:
        target, removed = map(within, (output, noise), output_names(given))
        if target != output and file_identity(target) == file_identity(given):
            raise ValueError(f"The folder {output} holds the input {given}. Choose another.")
        picture = f"{Path(given).stem if are_stems_unique else Path(given).name}.png"
        jobs.append(Paths(given, target, removed, within(qc, picture)))
    return jobs


def check_outputs(paths: Sequence[str | None], inputs: Sequence[str], overwrite: bool) -> None:
    """Refuse paths that cannot be written, or whose writing would lose something."""
    read, written = {file_identity(path): path for path in inputs}, set()
    for path in paths:
        if path is None:
            continue
        check_destination(path, read.get(identity := file_identity(path)))
        if os.path.lexists(path) and not overwrite:
            raise ValueError(f"{path} exists. Add --overwrite to replace it.")
        if identity in written:
            raise ValueError(f"{path} is named for two outputs. Give each its own file.")
        written.add(identity)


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
