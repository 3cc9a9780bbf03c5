"""The estimator that stacks gathers."""

from typing import Any, ClassVar, Literal

import numpy as np

from skseis._accel.threads import count_threads, thread_map
from skseis._checks.callers import warn
from skseis._checks.parameters import check_choice, check_int, is_auto
from skseis._checks.validation import check_data, check_estimator_data
from skseis._restore.stack.correlation import REFERENCES, correlation_weights
from skseis._restore.stack.flatness import are_flat
from skseis._restore.stack.gather import Gather
from skseis._restore.stack.variances import fit_noise
from skseis._scoring.blind import warn_unjudged
from skseis._signal.sampling import oversampling
from skseis._signal.snr import snr
from skseis._traces.amplitudes import unit_scale
from skseis._traces.nulls import without_nulls
from skseis._traces.outline import live_traces
from skseis._traits import Role, Traits
from skseis._transformer import GatherTransformer
from skseis._typing import Array

_WEIGHTS = ("variance", "correlation", "equal")
_USUAL_WINDOW = 20  # samples: about two periods
_GATHERS_TO_LEARN_FROM = 16


class WeightedStack(GatherTransformer):
    """Stack gathers that are corrected for moveout, with less weight where a trace is noisy.

    It maps ``(..., n_offsets, n_samples)`` to ``(..., n_samples)``. Mutes, dead traces and null
    values have no weight, so amplitudes do not follow the fold. `fit` warns if the events are not
    flat. Without clean stacks, `score` is the correlation between the stack of the even live traces
    and that of the odd ones, which share only the signal.

    Parameters
    ----------
    weights : {"variance", "correlation", "equal"}, default="variance"
        "variance" is one over the local variance of each trace's noise, and gives the cleanest
        stack. "correlation" is an enhanced stack after Sanchis, by local correlation.
        "equal" is the conventional stack.
    reference : {"mean", "snr", "kalman"}, default="snr"
        What "correlation" compares each trace with: the mean of the others, their stack weighted
        by signal-to-noise ratio, or a Kalman filter across them.
    window_length : int or "auto", default="auto"
        The samples over which a weight is measured. "auto" is 20, or more if the signal is
        oversampled.
    n_threads : int, optional
        Threads to use; all available cores by default. The result does not depend on it.

    Attributes
    ----------
    window_length_ : int
        The window, in samples.

    See Also
    --------
    PatchDenoiser : Removes the random noise that is left in the stack.

    Notes
    -----
    Trace i is modelled as xᵢ(t) = aᵢ s(t) + nᵢ(t), where aᵢ is its gain and the noise has the
    variance vᵢ(t). Sums and means run over the traces that are live at t. "variance" fits a
    and v by expectation-maximisation, and returns the most likely signal. In the mean, a gain over
    ten times the median counts as the median::

        s = mean(a) Σ (aᵢ / vᵢ) xᵢ / Σ (aᵢ² / vᵢ)

    "correlation" takes means <·> over three windows, and a reference rᵢ that leaves trace i out.
    pᵢ is the local power of the trace, or the median over the traces if that is more::

        wᵢ = max(<xᵢ rᵢ> / sqrt(<xᵢ²> <rᵢ²>), 0.2) / pᵢ,    s = Σ wᵢ xᵢ / Σ wᵢ

    References
    ----------
    Liu, G., Fomel, S., Jin, L. and Chen, X. (2009). Stacking seismic data using local correlation.
    Geophysics, 74, V43-V48.

    Rietsch, E. (1980). Estimation of the signal-to-noise ratio of seismic data with an application
    to stacking. Geophysical Prospecting, 28, 531-550.

    Sanchis, C. (2010). Signal processing techniques for the enhancement of marine seismic data.
    Doctoral thesis, chapter 6, https://hdl.handle.net/10037/2794.

    Examples
    --------
    >>> import numpy as np
    >>> from skseis import WeightedStack
    >>> from skseis.datasets import make_section
    >>> from skseis.metrics import snr
    >>> section, rng = make_section((8, 200), random_state=0), np.random.default_rng(0)
    >>> levels = section.std() * rng.lognormal(size=(8, 24, 1))
    >>> gathers = section[:, None] + levels * rng.standard_normal((8, 24, 200))
    >>> stack = WeightedStack().fit_transform(gathers)
    >>> snr(section, stack) > snr(section, gathers.mean(axis=1)) + 10
    True
    """

    _role: ClassVar[Role] = "stack"

    def __init__(
        self,
        *,
        weights: Literal["variance", "correlation", "equal"] = "variance",
        reference: Literal["mean", "snr", "kalman"] = "snr",
        window_length: int | Literal["auto"] = "auto",
        n_threads: int | None = None,
    ) -> None:
        self.weights = weights
        self.reference = reference
        self.window_length = window_length
        self.n_threads = n_threads

    def _traits(self) -> Traits:
        if self.weights == "correlation":
            return Traits(n_whole_axes=2)
        return Traits(n_whole_axes=2, idle={"reference": "only weights=correlation uses one"})

    def _fit(self, X: Any, offsets: Any) -> None:
        self._check_parameters()
        data = check_estimator_data(self, _with_even_fold(X), reset=True)
        gathers = data.reshape(-1, *data.shape[-2:])
        some = without_nulls(gathers[:: 1 + (len(gathers) - 1) // _GATHERS_TO_LEARN_FROM].copy())
        if is_auto(self.window_length):
            self.window_length_ = _USUAL_WINDOW * oversampling(some)
        else:
            self.window_length_ = check_int(self.window_length, "window_length", minimum=3)
        if not are_flat(some):
            warn(
                "The near and far traces of these gathers have next to nothing in common, so the "
                "stack may hold little signal. Check that they are CMP gathers, corrected for "
                "moveout."
            )

    def _transform(self, X: Any, offsets: Any = None) -> Array:
        self._check_parameters()
        data = check_estimator_data(self, _with_even_fold(X), reset=False)
        stacks = thread_map(self._stack, data.reshape(-1, *data.shape[-2:]), self.n_threads)
        return np.array(stacks, data.dtype).reshape(*data.shape[:-2], -1)

    def _score_chain(self, steps: list[Any], X: Any, y: Any, metadata: dict[str, Any]) -> float:
        for step in steps[:-1]:
            X = step.transform(X)
        data = without_nulls(check_estimator_data(self, _with_even_fold(X), reset=False))
        if y is not None and np.asarray(y).size > len(data):
            return snr(y, self._transform(data))
        for step in steps[:-1]:
            warn_unjudged(step)
        is_odd = np.cumsum(live_traces(data), axis=-1)[..., None] % 2 == 1
        odd, even = (
            np.asarray(self._transform(data * half), float) / unit_scale(data)
            for half in (is_odd, ~is_odd)
        )
        norms = np.linalg.norm(odd) * np.linalg.norm(even)
        return float(np.vdot(odd, even) / norms) if norms else 0.0

    def _stack(self, traces: Array) -> Array:
        if not traces.any():
            return traces[0]
        gather = Gather(traces[traces.any(axis=1)], self.window_length_)
        if self.weights == "equal":
            return gather.stack(np.ones_like(gather.counts))
        if self.weights == "correlation":
            return gather.stack(correlation_weights(gather, REFERENCES[self.reference](gather)))
        gains, variances = fit_noise(gather)
        return gather.stack(gains / variances, gains)

    def _check_parameters(self) -> None:
        check_choice(self.weights, "weights", _WEIGHTS)
        check_choice(self.reference, "reference", REFERENCES)
        count_threads(self.n_threads)


def _with_even_fold(X: Any) -> Any:
    """Fill up a list of gathers with dead traces; return anything else as it is."""
    if not (isinstance(X, list | tuple) and X and np.asarray(X[0]).ndim == 2):
        return X
    gathers = [check_data(gather, f"X[{index}]", max_axes=2) for index, gather in enumerate(X)]
    if len(lengths := sorted({gather.shape[1] for gather in gathers})) > 1:
        raise ValueError(
            f"The gathers have from {lengths[0]} to {lengths[-1]} samples: pad or cut them to one "
            "length."
        )
    fold = max(map(len, gathers))
    return np.stack([np.pad(gather, [(0, fold - len(gather)), (0, 0)]) for gather in gathers])
