"""The warnings of a run, each given once, with where and how often it arose."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from skseis._checks.callers import Remark, warn

_MOST_PLACES = 3


@dataclass
class _Occurrences:
    first: Remark
    count: int = 0
    places: list[str] = field(default_factory=list)


@dataclass
class RemarkCounts:
    """Warnings that differ only in their numbers count as one, in the words of the first."""

    _kinds: dict[str, _Occurrences] = field(default_factory=dict)

    def add(self, remarks: Iterable[Remark], place: str) -> None:
        """Count the warnings of one gather or block."""
        for kind, remark in {re.sub(r"[\d.,]+", "", r.message): r for r in remarks}.items():
            seen = self._kinds.setdefault(kind, _Occurrences(remark))
            seen.count += 1
            if len(seen.places) < _MOST_PLACES and place not in seen.places:
                seen.places.append(place)

    def say(self, n_blocks: int) -> None:
        """Give them all."""
        for seen in self._kinds.values():
            places = "; ".join(place.removeprefix("the gather with ") for place in seen.places)
            more = " and others" * (seen.count > len(seen.places) == _MOST_PLACES)
            where = (
                f" This arose in {seen.count:,} of {n_blocks:,} gathers or blocks: {places}{more}."
            )
            warn(seen.first.message + where * (n_blocks > 1), seen.first.category)
