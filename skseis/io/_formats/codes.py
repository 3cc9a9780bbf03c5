"""Trace identification codes, at bytes 29-30 (SEG-Y revision 2.0, table 3)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from skseis._typing import Array
from skseis.io._words import counted

SEISMIC, DEAD = 1, 2
NO_KIND = -1
_OTHER, _UNKNOWN = -1, 0  # many writers leave seismic traces at "unknown"
_DEAD_OR_DUMMY = (DEAD, 3)
_AUXILIARY = (_OTHER, *range(4, 11), *range(18, 25))
_LAST_STANDARD = 41
_MOST_KINDS = 8  # a node records four components, or seven with rotations
_SENSOR_CODES = (12, 14, 13, 11, 15, 16, 17)
_NAMES = {
    -1: "other",
    1: "seismic",
    2: "dead",
    3: "dummy",
    4: "time break",
    5: "uphole",
    6: "sweep",
    7: "timing",
    8: "water break",
    9: "near-field signature",
    10: "far-field signature",
    11: "pressure",
    12: "vertical",
    13: "crossline",
    14: "inline",
    15: "rotated vertical",
    16: "transverse",
    17: "radial",
    18: "reaction mass",
    19: "baseplate",
    20: "ground force",
    21: "vibrator reference",
}


def code_name(code: int) -> str:
    """Return "code 12 (vertical)", or just "code 99"."""
    return f"code {code}" + (f" ({_NAMES[code]})" if code in _NAMES else "")


def component_codes(names: Sequence[str], usual: Mapping[str, int]) -> Array:
    """Give each name its own code, the `usual` one if that is free; unless there are too many."""
    distinct = list(dict.fromkeys(names))
    if not 1 < len(distinct) <= len(_SENSOR_CODES):
        return np.full(len(names), SEISMIC)
    codes: dict[str, int] = {}
    for name in sorted(distinct, key=lambda name: not usual.get(name)):
        wanted = filter(None, (usual.get(name), *_SENSOR_CODES))
        codes[name] = next(code for code in wanted if code not in codes.values())
    return np.array([codes[name] for name in names])


@dataclass(frozen=True)
class TraceKinds:
    """The kinds of live trace in a file. Only traces of one kind are each other's neighbours.

    `live` holds the code of each kind, in order. If it is empty, the codes are not heeded.
    """

    live: tuple[int, ...] = ()
    n_dead: int = 0
    n_auxiliary: int = 0
    doubt: str = ""

    @classmethod
    def from_counts(cls, counts: Mapping[int, int]) -> Self:
        """Sort the codes of a file, given the number of traces that has each."""
        n_dead, n_auxiliary = (
            sum(counts.get(c, 0) for c in group) for group in (_DEAD_OR_DUMMY, _AUXILIARY)
        )
        live = sorted(
            {SEISMIC if c == _UNKNOWN else c for c in counts} - {*_DEAD_OR_DUMMY, *_AUXILIARY}
        )
        if set(counts) == {_OTHER}:
            return cls()
        if not live:
            return cls(doubt="every trace is coded dead or auxiliary, so the codes are ignored")
        if len(live) > _MOST_KINDS or sum(not 0 < code <= _LAST_STANDARD for code in live) > 2:
            return cls(doubt="bytes 29-30 do not hold trace codes, so all traces count as live")
        is_plain = len(live) == 1 and not n_dead and not n_auxiliary
        return cls() if is_plain else cls(tuple(live), n_dead, n_auxiliary)

    def __len__(self) -> int:
        return max(len(self.live), 1)

    def __str__(self) -> str:
        parts = [
            f"{len(self)} components" * (len(self) > 1),
            counted(self.n_auxiliary, "auxiliary trace") * bool(self.n_auxiliary),
            f"{self.n_dead:,} coded dead" * bool(self.n_dead),
        ]
        return ", ".join(filter(None, parts))

    def name(self, kind: int) -> str:
        """Name a kind, if there are several."""
        return code_name(self.live[kind]) if len(self) > 1 else ""

    def of(self, codes: Array) -> Array:
        """Return the index of each trace's kind, or `NO_KIND` if it has no place among others.

        A dead trace keeps its place, unless there are several kinds that it might belong to.
        """
        if not self.live:
            return np.zeros(codes.shape, int)
        codes = np.where(codes == _UNKNOWN, SEISMIC, codes)
        kinds = np.where(np.isin(codes, self.live), np.searchsorted(self.live, codes), NO_KIND)
        return np.where(self.is_dead(codes), 0, kinds) if len(self) == 1 else kinds

    def is_dead(self, codes: Array) -> Array:
        """Mark the traces that are coded dead, whatever samples they hold."""
        return np.isin(codes, _DEAD_OR_DUMMY) & bool(self.live)
