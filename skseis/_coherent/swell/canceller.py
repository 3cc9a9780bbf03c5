"""The adaptive noise canceller as an estimator."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from skseis._accel.threads import count_threads, thread_map
from skseis._checks.callers import warn
from skseis._checks.parameters import (
    check_bool,
    check_dt,
    check_float,
    check_frequency,
    check_int,
    is_auto,
)
from skseis._coherent.interference.search import FEWEST_SAMPLES, FEWEST_TRACES, is_large_enough
from skseis._coherent.interference.subtraction import subtract_interference
from skseis._coherent.swell.interference import InterferenceView
from skseis._coherent.swell.nlms import NLMS, default_steps, frequency_thresholds
from skseis._coherent.swell.parameters import (
    band_tops,
    check_block_length,
    check_dip,
    check_step_sizes,
    check_thresholds,
)
from skseis._coherent.swell.picking import View, pick_reference
from skseis._coherent.swell.ringing import without_ringing
from skseis._coherent.swell.swell import SwellView
from skseis._signal.subsets import with_offsets
from skseis._traits import Traits
from skseis._typing import Array
from skseis.base import Filter

_TAP_SPAN = 0.2  # seconds; 50 taps at 4 ms (section 6.3.2)
_NLMS_PARAMETERS = (
    "reference",
    "order",
    "step_size",
    "thresholds",
    "block_length",
    "block_overlap",
    "n_passes",
    "regularization",
)


class AdaptiveNoiseCanceller(Filter):
    r"""Estimate swell noise or interference, and subtract it.

    By default a time-frequency Wiener filter does the work, or with `dip` a robust smoother along
    that slope, and no noise reference is used. Only ``selective=False`` runs the adaptive filters
    of the paper, which help if the references were recorded with the noise that they predict.
    Each gather of a stack is filtered by itself.

    Parameters
    ----------
    dt : float
        The sample interval in seconds.
    reference : "auto", tuple or array-like of shape (n_references, n_times), default="auto"
        Noise with no signal in it, for ``selective=False``. "auto" takes it from before the first
        arrivals of noisy traces.
        ``(first_trace, stop_trace, start_time, stop_time)`` is a window of the first gather, in
        trace indices and seconds; with `dip`, it slopes away from its first trace.
    selective : bool, default=True
        Whether to change only the low band of noisy traces. False is the method as published, and
        only it is affected by `reference` and the parameters from `order` to `regularization`.
    max_frequency : float, default=15.0
        The top of the swell band in Hz. Reflections must reach above it. Not used with `dip`.
    dip : float or "auto", optional
        The slope of interference in seconds per trace, negative if it arrives earlier on later
        traces. The filters then run along lines of this slope. Each trace that a line crosses
        counts as one sample of `dt`, in the references and in the parameters below.
        "auto" finds the slightly curved paths of up to three vessels in each shot, which must be
        of one streamer and start at time zero. A shot with none stays as it is. Pass ``offsets=``
        in metres, or interference that comes before all else may be kept as a head wave.
    order : int or "auto", default="auto"
        The taps of each filter; "auto" spans 0.2 s.
    step_size : float, (float, float, float) or "auto", default="auto"
        A fixed step, or the steps above, between and below the `thresholds`. Each must be under
        ``2 / n_references``. "auto" is the paper's, adjusted to `dt` and ``n_references``.
    thresholds : float, (float, float) or "auto", default="auto"
        The upper and lower instantaneous frequency in Hz, or one for both. "auto" puts 99 % and
        97 % of the references' frequencies below them.
    block_length : float or None, default=0.6
        The seconds after which the filters start afresh; None for never.
    block_overlap : float, default=0.1
        The share of a block that repeats the one before, and is discarded.
    n_passes : int, default=3
        How many times the canceller is run on its own output.
    regularization : float, default=1e-4
        The floor under the energy of a filter's taps, relative to its mean.
    n_threads : int, optional
        Threads to use; all available cores by default. The result does not depend on it.

    Attributes
    ----------
    reference_ : ndarray of shape (n_references, n_times)
        The noise references. "auto" picks none if `selective`.
    thresholds_ : ndarray of shape (2,)
        The upper and lower threshold in Hz; zeros if "auto" had no references to go by.
    dips_ : ndarray of shape (n_vessels,)
        With ``dip="auto"``, the mean slopes found in the first gather of `fit` that has any.

    See Also
    --------
    TimeFrequencyMedianFilter : Compares each trace with its neighbours instead.
    HighPassFilter : Removes the low band from every trace.

    Notes
    -----
    If `selective`, the reflections in a cell of the short-time spectrum have the power
    :math:`S = c(f) R(t)`, where :math:`R` is the power in the octave above `max_frequency` and
    :math:`c` comes from the quiet traces. The swell :math:`N` is the lasting power beyond that,
    and the share :math:`N / (N + S)` of the cell is removed.

    Otherwise there is one normalised least-mean-squares (NLMS) filter :math:`w_i` for each
    reference, whose last `order` samples are :math:`v_i(n)`. For a trace :math:`x`,

    .. math::

        e(n) = x(n) - \sum_i w_i^T v_i(n), \qquad
        w_i \leftarrow w_i + \frac{\beta(n) \, e(n) \, v_i(n)}{\epsilon + v_i(n)^T v_i(n)}

    and the output is the error after the update. The step :math:`\beta` is large where the
    instantaneous frequency is that of the noise, and small where it is that of reflections.

    References
    ----------
    Sanchis, C. (2010). Signal processing techniques for the enhancement of marine seismic data.
    Doctoral thesis, chapter 6, https://hdl.handle.net/10037/2794.

    Examples
    --------
    >>> from skseis import AdaptiveNoiseCanceller
    >>> from skseis.datasets import add_swell, make_marine_shot
    >>> from skseis.metrics import snr
    >>> clean = make_marine_shot((60, 750), random_state=0)
    >>> noisy = add_swell(clean, -15, dt=0.004, random_state=0)
    >>> snr(clean, AdaptiveNoiseCanceller(0.004).fit_transform(noisy)) > 15
    True
    """

    def __init__(
        self,
        dt: float,
        *,
        reference: Literal["auto"] | ArrayLike = "auto",
        selective: bool = True,
        max_frequency: float = 15.0,
        dip: float | Literal["auto"] | None = None,
        order: int | Literal["auto"] = "auto",
        step_size: float | Sequence[float] | Literal["auto"] = "auto",
        thresholds: float | Sequence[float] | Literal["auto"] = "auto",
        block_length: float | None = 0.6,
        block_overlap: float = 0.1,
        n_passes: int = 3,
        regularization: float = 1e-4,
        n_threads: int | None = None,
    ) -> None:
        self.dt = dt
        self.reference = reference
        self.selective = selective
        self.max_frequency = max_frequency
        self.dip = dip
        self.order = order
        self.step_size = step_size
        self.thresholds = thresholds
        self.block_length = block_length
        self.block_overlap = block_overlap
        self.n_passes = n_passes
        self.regularization = regularization
        self.n_threads = n_threads

    def _traits(self) -> Traits:
        noise = Traits("swell" if self.dip is None else "linear", dt=self.dt, dip=self._given_dip)
        if is_auto(self.dip):
            dip = float(next(iter(getattr(self, "dips_", ())), 0))
            noise = replace(noise, removes="interference", dip=dip, headers=("offsets",))
        if not self.selective:
            return replace(noise, refits=True, grid={"n_passes": (1, 2, 3)})
        return replace(
            noise,
            grid={"max_frequency": band_tops(self.dt)} if self.dip is None else {},
            idle=dict.fromkeys(_NLMS_PARAMETERS, "only selective=False runs the adaptive filters"),
        )

    @property
    def _given_dip(self) -> float:
        return 0.0 if self.dip is None or isinstance(self.dip, str) else self.dip

    def _fit(self, X: Array, offsets: Array | None = None) -> None:
        self._set_up(X)
        if is_auto(self.dip):
            found = (self._without_interference(shot)[1] for shot in with_offsets(X, offsets))
            self.dips_ = np.array(next(filter(None, found), []))

    def _fit_transform(self, X: Array, offsets: Array | None = None) -> Array:
        self._set_up(X)
        if not is_auto(self.dip):
            return self._transform(X)
        result, self.dips_ = self._cancel_vessels(X, offsets)
        return result

    def _set_up(self, X: Array) -> None:
        check_frequency(self.max_frequency, "max_frequency", check_dt(self.dt))
        check_dip(self.dip, self.dt)
        check_bool(self.selective, "selective")
        count_threads(self.n_threads)
        if is_auto(self.dip) and not (self.selective and is_auto(self.reference)):
            raise ValueError(
                'dip="auto" uses no references: leave out selective and reference, or pass the dip '
                "in seconds per trace."
            )
        if self.selective and is_auto(self.reference):
            reference = np.empty((0, 0))
        else:
            reference = pick_reference(
                self.reference,
                (self._view(gather, spans_mutes=False) for gather in _gathers(X)),
                self.dt,
            )
        thresholds = self._thresholds(reference)
        if len(reference) * max(self._settings(reference, thresholds).step_sizes) > 1:
            warn(
                f"step_size={self.step_size!r} overshoots with {len(reference)} reference(s), and "
                f"may add noise: keep it at or below {1 / len(reference):.3g}.",
            )
        self.reference_, self.thresholds_, self._spans_mutes = reference, thresholds, True

    def _transform(self, X: Array, offsets: Array | None = None) -> Array:
        if is_auto(self.dip):
            return self._cancel_vessels(X, offsets)[0]
        result = X.copy()
        for gather in _gathers(result):
            view = self._view(gather, spans_mutes=self._spans_mutes)
            if not self.selective:
                nlms = self._settings(self.reference_, self.thresholds_)
                noise = nlms.predict_noise(view.rows, self.reference_, self.n_threads)
                gather -= without_ringing(view.to_gather(noise), gather, self.dt)
            elif view.levels.any():
                gather -= view.noise()
        return result

    def _cancel_vessels(self, X: Array, offsets: Array | None) -> tuple[Array, Array]:
        """Return the result, and the dips in the first gather that has any."""
        outcomes = thread_map(self._without_interference, with_offsets(X, offsets), self.n_threads)
        results, dips = zip(*outcomes, strict=True)
        return np.reshape(results, X.shape), np.array(next(filter(None, dips), []))

    def _without_interference(self, shot: tuple[Array, Array | None]) -> tuple[Array, list[float]]:
        gather, offsets = shot
        if gather.any() and not is_large_enough(gather):
            warn(
                f'dip="auto" needs {FEWEST_TRACES} live traces of {FEWEST_SAMPLES} samples, so a '
                "gather passes through. Pass the dip in seconds per trace."
            )
        return subtract_interference(gather, self.dt, offsets)

    def _thresholds(self, reference: Array) -> Array:
        if is_auto(self.thresholds):
            return frequency_thresholds(reference, self.dt)
        return np.array(check_thresholds(self.thresholds, self.dt))

    def _view(self, gather: Array, *, spans_mutes: bool) -> View:
        if self.dip is None:
            return SwellView(gather, self.dt, self.max_frequency, self.n_threads, spans_mutes)
        return InterferenceView(gather, self.dt, self._given_dip)

    def _settings(self, reference: Array, thresholds: Array) -> NLMS:
        order = max(round(_TAP_SPAN / self.dt), 1) if is_auto(self.order) else self.order
        n_references, steps = max(len(reference), 1), self.step_size
        if is_auto(steps):
            steps = default_steps(n_references, self.dt, self.dip is not None)
        return NLMS(
            dt=self.dt,
            order=check_int(order, "order"),
            step_sizes=check_step_sizes(steps, n_references),
            thresholds=tuple(thresholds.tolist()),
            block_length=check_block_length(self.block_length, self.dt),
            block_overlap=check_float(self.block_overlap, "block_overlap", minimum=0, maximum=0.9),
            n_passes=check_int(self.n_passes, "n_passes"),
            regularization=check_float(self.regularization, "regularization", minimum=1e-9),
        )


def _gathers(X: Array) -> Array:
    return X.reshape(-1, *X.shape[-2:])
