"""What `transform_file` needs for a list of files: their outputs, and summaries of bounded size."""

import os
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

from skseis._checks.paths import PathLike, file_identity
from skseis._run.summary import FileSummary
from skseis.io._atomic import check_destination
from skseis.io._writing.names import output_names

Paths = PathLike | Sequence[PathLike]

_EXCERPTS = 2**20  # samples in all
_FEWEST_TRACES = 32  # in an excerpt, before it is cut in time


def outputs_of(
    sources: Sequence[PathLike], target: Paths, noise: Paths | None
) -> list[tuple[PathLike, PathLike | None]]:
    """Name the result and the removed part of each source, and refuse names that would clash."""
    if not sources:
        raise ValueError("source is an empty list: pass at least one file.")
    targets = _each(sources, target, "target", 0)
    noises = [] if noise is None else _each(sources, noise, "noise", 1)
    for path in sources:
        Path(path).stat()  # a missing file is better found now than hours later
    read, written = {file_identity(path): path for path in sources}, set()
    for path in (*targets, *noises):
        check_destination(path, read.get(identity := file_identity(path)))
        if identity in written:
            raise ValueError(f"{os.fspath(path)} is named for two outputs. Give each its own file.")
        written.add(identity)
    return list(zip_longest(targets, noises))


def with_small_excerpt(summary: FileSummary, n_files: int) -> FileSummary:
    """Cut an excerpt down to this file's share of what a single file would get."""
    excerpt, size = summary.excerpt, max(_EXCERPTS // n_files, 1)
    *lengths, n_samples = excerpt.before.shape
    per_line = excerpt.before[0].size
    count = min(
        max(size // per_line, min(_FEWEST_TRACES, size) if len(lengths) == 1 else 1), lengths[0]
    )
    rows = slice((lengths[0] - count) // 2, (lengths[0] + count) // 2)
    times = slice(max(n_samples * size // (count * per_line), 1))
    smaller = replace(
        excerpt,
        before=excerpt.before[rows, ..., times].copy(),
        after=excerpt.after[rows, ..., times].copy(),
        traces=excerpt.traces[rows].copy(),
        numbers={key: values[rows].copy() for key, values in excerpt.numbers.items()},
    )
    return replace(summary, excerpt=smaller)


def _each(sources: Sequence[PathLike], given: Paths, name: str, which: int) -> list[PathLike]:
    if isinstance(given, str | os.PathLike):
        if not Path(given).is_dir():
            raise ValueError(
                f"{name}={os.fspath(given)!r} is not a folder: for a list of files, make it first, "
                "or pass a list of as many names."
            )
        return [Path(given, output_names(source)[which]) for source in sources]
    if len(given) != len(sources):
        raise ValueError(
            f"{name} has {len(given)} names for {len(sources)} files: pass one each, or a folder."
        )
    return list(given)
