"""How often each detector of the automatic chain fires falsely, and how often it misses."""

import warnings
from dataclasses import dataclass
from functools import cache
from itertools import cycle, islice
from typing import ClassVar

from benchmarks.drawn import HOMES, RECORDS, draw, signal_lost
from skseis._auto.screening import Screening

N_WITHOUT, N_WITH = 240, 200
FIRST_SEED = 2000  # no threshold was set on these records
_FLAT = ("corrected gather", "stack", "cube")  # whose signal kind="das" is told to take for noise
_HARM = 1.0  # dB


@cache
def outcome(kind: str, name: str, noise: str | None, seed: int) -> tuple[set[str], bool]:
    """Return what is found in a record, and whether removing it costs signal."""
    record = draw(name, noise, FIRST_SEED + seed)
    screening = Screening(record.dt, kind)
    with warnings.catch_warnings(action="ignore"):
        result = screening.fit_transform(record.noisy, offsets=record.offsets)
    return set(screening.findings_), bool(screening.filters_) and signal_lost(
        record, result
    ) > _HARM


@dataclass(frozen=True)
class Alarms:
    """One noise: unasked, and under the kind that removes it."""

    noise: str
    table: ClassVar = "alarms"
    columns: ClassVar = (
        "Noise",
        "Kind",
        f"False alarms in {N_WITHOUT}",
        "Of those, cost signal",
        f"Misses in {N_WITH}",
    )

    def measure(self) -> list[str]:
        homes, remover = HOMES[self.noise]
        kinds, counts = dict.fromkeys(["auto", remover or "auto"]), []
        for kind in kinds:
            others = [name for name in RECORDS if kind != "das" or name not in _FLAT]
            without, having = (
                [
                    outcome(kind, name, noise, seed)
                    for seed, name in enumerate(islice(cycle(names), n))
                ]
                for names, noise, n in [(others, None, N_WITHOUT), (homes, self.noise, N_WITH)]
            )
            harms = [is_harmed for found, is_harmed in without if self.noise in found]
            counts.append(
                (len(harms), sum(harms), sum(self.noise not in found for found, _ in having))
            )
        return [
            self.noise.capitalize(),
            *(", ".join(map(str, cells)) for cells in (kinds, *zip(*counts, strict=True))),
        ]


CASES = [Alarms(noise) for noise in HOMES]
