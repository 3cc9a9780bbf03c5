"""The findings of a diagnosis, and their totals over the gathers of a file."""

from collections import Counter
from dataclasses import dataclass, field, replace

from skseis._migrations import Versioned

BY_RADON = "MultipleFilter"


@dataclass(frozen=True)
class Finding(Versioned):
    """One kind of noise that was found.

    Attributes
    ----------
    share : float
        Its share of the input's energy under automatic gain, so that first breaks do not hide it.
    detail : str
        Its frequency, velocity, level or number of traces, in words.
    removed_by : str
        Empty if it is removed. For what may be signal, the `kind` under which it would be; or
        "MultipleFilter", which no kind runs.
    traces : tuple of int
        For bad and reversed channels, their flat indices within the gather or block.
    """

    share: float
    detail: str
    removed_by: str = ""
    traces: tuple[int, ...] = ()

    def describe(self, setting: str = 'kind="{}"') -> str:
        """Return it in words, with the `setting` that removes it written in this form."""
        share = f"{self.share:.0%}" if self.share >= 0.01 else "under 1%"
        cure = setting.format(self.removed_by)
        if self.removed_by == BY_RADON:
            cure = "--method multiples" if setting.startswith("--") else BY_RADON
        remedy = f"; kept, but {cure} removes it" * bool(self.removed_by)
        return f"{self.detail}: {share} of the energy after gain{remedy}"


Findings = dict[str, Finding]


def followed_by(earlier: Findings, later: Findings) -> Findings:
    """Add the findings of a later step, as shares of the input and not of what was left."""
    left = max(1 - sum(finding.share for finding in earlier.values() if not finding.removed_by), 0)
    return earlier | {name: replace(each, share=left * each.share) for name, each in later.items()}


def percent(share: float) -> str:
    """Write a share of the energy. On a raw shot all the noise may be a millionth of it."""
    return f"{share:.4%}" if 0 < share < 1e-4 else f"{share:.2%}"


def finding_rows(findings: Findings, setting: str) -> dict[str, str]:
    """Return the rows of a table, with any remedy written in the form of this `setting`."""
    return {name.capitalize(): finding.describe(setting) for name, finding in findings.items()}


@dataclass
class FindingCounts:
    """The findings in the gathers or blocks of a file, counted in fixed memory."""

    counts: Counter[str] = field(default_factory=Counter)
    _totals: dict[str, float] = field(default_factory=dict)
    _worst: Findings = field(default_factory=dict)

    def add(self, findings: Findings) -> None:
        """Count one gather or block."""
        for name, finding in findings.items():
            self.counts[name] += 1
            self._totals[name] = self._totals.get(name, 0) + finding.share
            self._worst[name] = max(self._worst.get(name, finding), finding, key=lambda f: f.share)

    def pooled(self, n_blocks: int, unit: str) -> Findings:
        """Return each kind with its share of all the blocks, and the details of the worst."""
        return {
            name: replace(
                worst,
                traces=(),
                share=self._totals[name] / max(n_blocks, self.counts[name]),
                detail=worst.detail
                + f", in {self.counts[name]:,} of {n_blocks:,} {unit}" * (n_blocks > 1),
            )
            for name, worst in self._worst.items()
        }
