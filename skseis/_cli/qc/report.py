"""``--report``: a table of the gathers or blocks of a run."""

import csv
import io
import math
import re
from typing import TYPE_CHECKING, Any

from skseis._cli.messages import printable
from skseis.io._atomic import replacing

if TYPE_CHECKING:
    from skseis._run.summary import BlockSummary, FileSummary

_HEADER = (
    "file,gather,first_trace,last_trace,traces,found,bad_channels,reversed_channels,removed_share,"
    "leakage,warnings\r\n"
)
# What a spreadsheet would run, also if it splits the line at semicolons.
_FORMULA = re.compile(r"""(^|;)(?=[\s"]*[=+\-@])""")
# What it would turn into a number, a date or a truth value: 007, 1e5, 3-4, 12 May, SEPT2, true.
_MONTH = "(jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)[a-z]*+"
_VALUE = re.compile(rf"([\W\d]|(?<=\d)[et](?=[-+\d])|[ap]m|{_MONTH})+|true|false", re.IGNORECASE)


class Report:
    """The CSV file at `path`, if there is one. It is written anew as each input is done."""

    def __init__(self, path: str | None) -> None:
        self.path, self._text = path, io.StringIO()
        self._text.write(_HEADER)

    def add(self, name: str, summary: "FileSummary") -> None:
        """Add a row for each gather or block of the file called `name`."""
        if self.path is None:
            return
        writer = csv.writer(self._text, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerows([_as_text(name), *_cells(block)] for block in summary.blocks)
        text = self._text.getvalue()
        with replacing(self.path) as file:  # Excel needs the mark to read UTF-8
            file.write(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def _cells(block: "BlockSummary") -> list[Any]:
    found = (f"{name}, {each.describe('--kind {}')}" for name, each in block.findings.items())
    return [
        _as_text(block.name),
        block.first_trace + 1,
        block.last_trace + 1,
        block.n_traces,
        _as_text(" | ".join(found)),
        *map(_listed, (block.bad_channels, block.reversed_channels)),
        float(f"{block.removed_share:.4g}"),
        "" if math.isnan(block.leakage) else round(block.leakage, 2),
        _as_text(" | ".join(block.warnings)),
    ]


def _listed(numbers: tuple[int, ...]) -> str:
    """Join numbers by a mark that no locale reads as a decimal point, a date or thousands."""
    return " | ".join(map(str, numbers))


def _as_text(text: str) -> str:
    text = _FORMULA.sub(r"\1'", printable(text))
    return f"'{text}" if not text.startswith("'") and _VALUE.fullmatch(text) else text
