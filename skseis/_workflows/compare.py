"""Running many methods on one record, and ranking them."""

import math
import time
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from sklearn.pipeline import make_pipeline

from skseis._chains import check_same_dt
from skseis._checks.axes import time_last
from skseis._checks.parameters import LONGEST_DT
from skseis._checks.validation import check_data, check_offsets, check_pair
from skseis._findings import percent
from skseis._migrations import Versioned
from skseis._run.steps import reason
from skseis._scoring.blind import blind_score, judged_steps
from skseis._scoring.chain import recorded_in
from skseis._scoring.splits import check_split
from skseis._scoring.steady import SteadyNoise
from skseis._signal.snr import snr
from skseis._traces.amplitudes import unit_scale
from skseis._traces.nulls import without_nulls
from skseis._traits import traits_of
from skseis._typing import Array
from skseis._workflows.candidates import CANDIDATES
from skseis._workflows.containers import refuse_files, settled_dt
from skseis._workflows.methods import check_method, run_method
from skseis.metrics import leakage_map

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WARM_UP = (12, 128)  # traces along each axis, and samples: enough to load a method's kernels


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Versioned):
    """What `skseis.compare` found. It prints as a table.

    Attributes
    ----------
    names : list of str
        The methods that ran, best first.
    results : dict of str to ndarray
        The output of each, with time last.
    table : list of dict
        A row for each method, in that order, and then for each that failed or did not apply, with
        NaN for its figures. ``pandas.DataFrame`` takes it. The keys are ``method``; ``score``;
        ``removed_share``, of the input's energy; ``leakage``, the mean of
        `skseis.metrics.leakage_map` over the removed energy; ``seconds``; and ``note``, with any
        warning or the reason why it is not ranked.
    is_blind : bool
        Whether the score is that of `skseis.metrics.blind_scorer`, and not the SNR in dB.
    data : ndarray
        The input, with time last.
    dt : float or None
        The sample interval in seconds.
    """

    results: dict[str, Array]
    table: list[dict[str, Any]]
    is_blind: bool
    data: Array = field(repr=False)
    dt: float | None

    @property
    def names(self) -> list[str]:
        return list(self.results)

    def __repr__(self) -> str:
        width = max(len("Method"), *(len(row["method"]) for row in self.table))
        heading = "Blind score" if self.is_blind else "SNR"
        lines = [f"{'Method':{width}}  {heading:>11}  Removed  Leakage     Time"]
        for row in self.table:
            figures = "not ranked:"
            if row["method"] in self.results:
                figures = (
                    f"{self._score(row):>11}  {percent(row['removed_share']):>7}  "
                    f"{row['leakage']:7.2f}  {row['seconds']:5.2f} s "
                )
            lines.append(f"{row['method']:{width}}  {figures} {row['note']}".rstrip())
        return "\n".join(lines)

    def plot(
        self,
        *,
        start_time: float = 0.0,
        title: str | None = None,
        numbers: Mapping[str, ArrayLike] | None = None,
        style: Literal["image", "wiggle"] = "image",
        gain: Literal["auto", "agc", "none"] = "auto",
        removed_gain: float = 1.0,
        clip: float = 99.0,
    ) -> "Figure":
        """Show the input, and each output above its removed part, best first and on one scale.

        Parameters
        ----------
        start_time, title, numbers, style, gain, removed_gain, clip
            As for `skseis.plot.compare`.

        Returns
        -------
        matplotlib.figure.Figure
            The picture. Of a cube it shows the central inline.
        """
        from skseis.plot._methods import draw_methods  # matplotlib is slow to load

        noted = {
            row["method"]: (
                result,
                self._score(row),
                f"{percent(row['removed_share'])} of the energy",
            )
            for row, result in zip(self.table, self.results.values(), strict=False)
        }
        return draw_methods(
            self.data, noted, self.dt, start_time, title, numbers, style, gain, removed_gain, clip
        )

    def _score(self, row: dict[str, Any]) -> str:
        return f"{row['score']:#.4g}" if self.is_blind else f"{row['score']:.1f} dB"


def compare(
    X: ArrayLike,
    methods: Mapping[str, Any] | None = None,
    *,
    dt: float | None = None,
    clean: ArrayLike | None = None,
    offsets: ArrayLike | None = None,
) -> Comparison:
    """Run several methods on a record, and rank them, with or without its clean copy.

    A method that fails or does not apply costs no other: it is listed with the reason. Warnings go
    into the table too. A blind score runs each method twice more, so pass a few hundred traces.

    Parameters
    ----------
    X : array-like of shape (..., n_traces, n_samples)
        Noisy data, with time last or named.
    methods : mapping of str to estimator or function, optional
        Each as for `denoise`. A function, such as a network, is taken to remove random noise, hum
        and swell. By default they are the package's own, at their default settings. Those that
        also remove some signal, such as `GroundRollFilter`, then run only if `clean` is given.
    dt : float, optional
        The sample interval in seconds, for a container that does not tell it.
    clean : array-like of the same shape, optional
        The truth. With it the score is the SNR in dB, and without it the blind score.
    offsets : array-like of shape (n_traces,), optional
        In metres, for the methods that use them.

    Returns
    -------
    Comparison
        The ``names``, best first, their ``results``, the ``table``, and ``plot()``. Print it.

    See Also
    --------
    denoise : Runs one method.
    skseis.metrics.blind_scorer : The same score, for a search.

    Examples
    --------
    >>> from scipy.ndimage import gaussian_filter
    >>> import skseis
    >>> noisy = skseis.datasets.add_noise(skseis.datasets.make_gather((48, 200)), random_state=0)
    >>> methods = {"blur": lambda X: gaussian_filter(X, 2), "patch": skseis.PatchDenoiser()}
    >>> skseis.compare(noisy, methods).names
    ['patch', 'blur']
    """
    refuse_files(X, "X")
    dt, data = settled_dt(X, dt), check_data(X)
    truth = None if clean is None else check_pair(data, time_last(clean, X), "X", "clean")[1]
    if not without_nulls(data).any():
        raise ValueError("X has no live trace, so there is nothing to compare the methods on.")
    contest = _Contest(data, truth, check_offsets(offsets, data.shape), dt)
    if methods is not None and not (isinstance(methods, Mapping) and methods):
        raise ValueError(
            'methods is not valid: pass a dict of names and methods, as in {"fx": '
            "FXDeconvolution()}, or None."
        )
    for name, method in (methods or {}).items():
        check_method(method, f"methods[{name!r}]")
    check_split("passthrough", data)
    for name, method in (methods or {}).items():
        contest.enter(str(name), method)
    if methods is None:
        contest.enter_candidates()
    table = sorted(contest.rows, key=lambda row: (math.isnan(row["score"]), -row["score"]))
    names = [row["method"] for row in table if row["method"] in contest.results]
    results = {name: contest.results[name] for name in names}
    return Comparison(results, table, truth is None, without_nulls(data), dt)


class _Contest:
    """One record, and the rows and results of the methods that have run on it."""

    def __init__(
        self, X: Array, clean: Array | None, offsets: Array | None, dt: float | None
    ) -> None:
        self.X, self.clean, self.offsets, self.dt = X, clean, offsets, dt
        self.rows: list[dict[str, Any]] = []
        self.results: dict[str, Array] = {}
        self._recorded = without_nulls(X)
        self._scale = unit_scale(self._recorded)
        self._has_steady_noise = bool(SteadyNoise(self._recorded / self._scale))

    def enter_candidates(self) -> None:
        """Run the package's own methods."""
        dt = self.dt if self.dt and self.dt < LONGEST_DT else None
        corner = self.X[(*[slice(_WARM_UP[0])] * (self.X.ndim - 1), slice(-_WARM_UP[1], None))]
        for name, candidate in CANDIDATES.items():
            if objection := candidate.objection(dt, self.clean is not None):
                self._add(name, objection)
                continue
            with suppress(ValueError), warnings.catch_warnings(action="ignore"):
                run_method(candidate.build(dt), corner)  # so that compiling is not timed
            self.enter(name, candidate.build(dt), must_act=True)

    def enter(self, name: str, method: Any, must_act: bool = False) -> None:
        """Run one method and judge it, or note why that cannot be done."""
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                check_same_dt(method, self.dt)
                start = time.perf_counter()
                result, steps = run_method(method, self.X, self.offsets)
                seconds = time.perf_counter() - start
                note = " ".join(dict.fromkeys(str(each.message) for each in caught or ()))
                if must_act and np.array_equal(result, self.X):
                    self._add(name, note or "it found nothing to remove")
                    return
                figures = self._judge(result, make_pipeline("passthrough", *steps))
            except Exception as error:  # a user's function may raise anything
                kind = "" if isinstance(error, ValueError) else f"{type(error).__name__}: "
                self._add(name, kind + reason(error))
                return
        self.results[name] = result
        self._add(name, note, seconds=seconds, **figures)

    def _add(self, name: str, note: str, **figures: float) -> None:
        blank = dict.fromkeys(("score", "removed_share", "leakage", "seconds"), math.nan)
        self.rows.append({"method": name} | blank | figures | {"note": " ".join(note.split())})

    def _judge(self, result: Array, chain: Any) -> dict[str, float]:
        kinds = {traits_of(step).removes for step in judged_steps(chain)}
        (kept,) = recorded_in(self.X, result)
        if self.clean is not None:
            score = snr(recorded_in(self.X, without_nulls(self.clean))[0], kept)
        elif "wavelet" in kinds:
            raise ValueError("It deconvolves, so its blind score is not comparable: pass clean.")
        else:
            headers = {} if self.offsets is None else {"offsets": self.offsets}
            score = blind_score(chain, self.X, **headers)
        is_random = kinds == {"random"} and not self._has_steady_noise
        leaked = leakage_map(self._recorded, kept, noise_is_random=is_random)
        whole, removed = (
            np.square(A / self._scale, dtype=float) for A in (self._recorded, self._recorded - kept)
        )
        return {
            "score": score,
            "removed_share": float(removed.sum() / whole.sum()),
            "leakage": float(np.average(leaked, weights=removed)) if removed.any() else 0.0,
        }
