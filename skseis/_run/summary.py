"""What `transform_file` returns."""

from dataclasses import dataclass, field
from typing import Any

from skseis._findings import Findings, finding_rows
from skseis._migrations import Versioned
from skseis._run.learning import Trial
from skseis._typing import Array


@dataclass(frozen=True, eq=False)
class Excerpt(Versioned):
    """A part of the file to look at: the middle of a line or cube, or a few gathers.

    Attributes
    ----------
    before, after : ndarray of shape (..., n_traces, n_samples)
        The input and the output, as they are stored.
    traces : ndarray of shape (..., n_traces)
        The place of each trace in the output, from 0; -1 where a cube has none.
    numbers : dict of str to ndarray
        The header fields that number these traces: the gather's or cube's keys, "tracf" and "cdp".
    dt : float or None
        The sample interval in seconds.
    start_time : float
        The time of the first trace's first sample, in seconds.
    """

    before: Array
    after: Array
    traces: Array
    numbers: dict[str, Array]
    dt: float | None
    start_time: float


@dataclass(frozen=True)
class BlockSummary(Versioned):
    """What happened to one gather, or to one block of a line or cube.

    Attributes
    ----------
    name : str
        The header values of a gather, as in "fldr 101"; empty for a block of a plain line or cube.
    first_trace, last_trace, n_traces : int
        The places in the output of its first and last trace, from 0, and their number.
    findings : dict of str to Finding
        The noise that an `AutoDenoiser` found in it.
    bad_channels, reversed_channels : tuple of int
        Those found, by the channel numbers of their headers. If those do not tell the traces
        apart, by their place in the gather, or else in the file, from 1.
    removed_share : float
        The share of its energy that was removed.
    leakage : float
        How far the removed part is like signal, from 0 to 1, in the worst step; NaN if that cannot
        be judged. After a step for random noise it is the part's coherence over five traces, and
        after one for coherent noise its correlation with the output.
    warnings : tuple of str
        What the steps warned of, and why any left it alone.
    """

    name: str
    first_trace: int
    last_trace: int
    n_traces: int
    findings: Findings
    bad_channels: tuple[int, ...]
    reversed_channels: tuple[int, ...]
    removed_share: float
    leakage: float
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class FileSummary(Versioned):
    """The account of a run. It prints as a short table.

    Attributes
    ----------
    estimator : estimator
        The estimator as it ran, fitted and tuned.
    input, output : str
        What was read and how it was arranged, and what was written.
    geometry : str
        The command's flags for that arrangement.
    is_geometry_guessed : bool
        Whether it was taken from the headers, unasked.
    n_traces : int
        The number of traces written.
    removed_share, median_removed_share : float
        The share of the energy that was removed: in all, and from the median trace.
    n_passed_through : int
        The number of gathers or blocks that a step left alone, because it did not suit them.
    passed_through : tuple of str
        The names of the first hundred.
    trials : tuple
        What tuning tried. Each has a ``step``, its ``parameters``, a ``score`` and ``is_best``.
    excerpt : Excerpt
        A part of the file ``before`` and ``after``, for `skseis.plot.compare`.
    findings : dict
        The noise that an `AutoDenoiser` found, as in its ``findings_``, but over the whole file.
    n_found : dict of str to int
        The number of gathers or blocks with each kind of coherent noise.
    blocks : tuple of BlockSummary
        An account of each gather or block, in the order in which they ran.
    gained_removed_share : float
        The share that was removed under automatic gain, as those of the findings are measured.
    """

    estimator: Any = field(repr=False)
    input: str
    output: str
    geometry: str
    is_geometry_guessed: bool
    n_traces: int
    removed_share: float
    median_removed_share: float
    n_passed_through: int
    passed_through: tuple[str, ...]
    trials: tuple[Trial, ...] = field(repr=False)
    excerpt: Excerpt = field(repr=False)
    findings: Findings = field(default_factory=dict)
    n_found: dict[str, int] = field(default_factory=dict)
    blocks: tuple[BlockSummary, ...] = field(default=(), repr=False)
    gained_removed_share: float | None = None

    def __str__(self) -> str:
        rows = self.rows()
        width = max(*map(len, rows), 8) + 2
        return "\n".join(f"{label:{width}}{text}" for label, text in rows.items())

    def rows(self, setting: str = 'kind="{}"') -> dict[str, str]:
        """Return the table, as a text for each label. `setting` is the form of a remedy."""
        named = ", ".join(name.removeprefix("the gather with ") for name in self.passed_through[:8])
        more = f" and {self.n_passed_through - 8:,} more" * (self.n_passed_through > 8)
        rows = {
            "Input": self.input,
            "Geometry": f"as if given {self.geometry}; --line takes the file as one line"
            * self.is_geometry_guessed,
            **finding_rows(self.findings, setting),
            "Removed": f"{self.removed_share:.2%} of the energy; "
            f"{self.median_removed_share:.1%} from the median trace"
            if self.gained_removed_share is None  # as in an old pickle
            else f"{self.gained_removed_share:.1%} of the energy after gain",
            "Passed": f"{self.n_passed_through:,} left unfiltered by a step: {named}{more}"
            * bool(self.n_passed_through),
            "Output": self.output,
        }
        return {label: text for label, text in rows.items() if text}
