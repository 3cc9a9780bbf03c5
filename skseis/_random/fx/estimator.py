"""The f-x deconvolution filter."""

from typing import Literal

from skseis._accel.threads import count_threads
from skseis._checks.callers import warn
from skseis._checks.parameters import check_float, check_int, is_auto
from skseis._random.fx.prediction import Predictor
from skseis._signal.balance import trace_gains
from skseis._signal.outliers import without_noisy_traces
from skseis._signal.sampling import oversampling
from skseis._signal.slices import filter_slices, fit_window
from skseis._traits import Traits
from skseis._typing import Array, PerAxis, Shape
from skseis.base import Filter

# By the number of axes along which traces are predicted.
_WINDOW_SIDES = {1: 48, 2: 12}
_FILTER_LENGTHS = {1: 5, 2: 2}
_FRAME_LENGTH = 32  # samples: about four periods
_TRACES_PER_TAP = 3  # in a small window; with fewer, a filter predicts the noise too


class FXDeconvolution(Filter):
    r"""Keep what neighbouring traces predict, one frequency at a time.

    This is f-x deconvolution on a section, and f-x-y on a cube. It needs no model of the noise, and
    is the quick choice for large files. Axes before the last three are a batch of cubes.

    Parameters
    ----------
    filter_length : "auto" or int, default="auto"
        How many traces a filter reaches back along each axis: at most half the window. On a
        section it is the number of dips that can be kept. "auto" is 5 there and 2 on a cube, or
        less in a small window.
    damping : float, default=0.25
        The prewhitening, as a share of the energy that cannot be predicted. More removes more
        noise, and more of the weak events.
    strength : float, default=1.0
        Multiplies the noise level, and so `damping` by its square: above 1 removes more noise.
    window_shape : "auto", int or tuple of int, default="auto"
        The traces and samples within which events are straight. Windows overlap by half, and are
        cut to fit the data. "auto" is (48, 32) on a section and (12, 12, 32) on a cube, and
        longer in time if the data is finely sampled.
    n_threads : int, optional
        Threads to use; all available cores by default. The result does not depend on it.

    Attributes
    ----------
    window_shape_ : tuple of int
        The window, as cut to fit the data seen in `fit`.

    See Also
    --------
    RankReductionFilter : The same assumption, with less loss of signal.
    PatchDenoiser : Slower and stronger, and it keeps faults and statics.

    Notes
    -----
    At one frequency, a sum of :math:`p` plane waves obeys :math:`x_n = \sum_{k=1}^p a_k x_{n+k}`
    and :math:`x_n = \sum_k \bar a_k x_{n-k}`. The filter minimises

    .. math:: E(a) + \mu\, E_{\min} \lVert a \rVert^2,

    where :math:`E` is the squared error of both predictions and :math:`\mu` is `damping`, and the
    output is their mean. Noise-free plane waves have :math:`E_{\min} = 0`, so they pass undamped.
    On a cube the output is the mean of the predictions from the four quadrants.

    References
    ----------
    Canales, L. L. (1984). Random noise reduction. SEG Expanded Abstracts, 525-527.

    Examples
    --------
    >>> from skseis import FXDeconvolution
    >>> from skseis.datasets import add_noise, make_section
    >>> from skseis.metrics import snr
    >>> clean = make_section(random_state=0)
    >>> noisy = add_noise(clean, 0, random_state=0)
    >>> snr(clean, FXDeconvolution().fit_transform(noisy)) > 8
    True
    """

    def __init__(
        self,
        filter_length: Literal["auto"] | int = "auto",
        *,
        damping: float = 0.25,
        strength: float = 1.0,
        window_shape: Literal["auto"] | PerAxis = "auto",
        n_threads: int | None = None,
    ) -> None:
        self.filter_length = filter_length
        self.damping = damping
        self.strength = strength
        self.window_shape = window_shape
        self.n_threads = n_threads

    def _traits(self) -> Traits:
        grid = {"damping": [0.25, 0.1, 0.5, 1.0]}
        return Traits("random", fewest_traces=_TRACES_PER_TAP, grid=grid)

    def _fit(self, X: Array) -> None:
        check_float(self.damping, "damping", minimum=0)
        check_float(self.strength, "strength", above=0)
        count_threads(self.n_threads)
        self.window_shape_ = self._window(X.shape, _FRAME_LENGTH * oversampling(X))
        self._reach(self.window_shape_)

    def _transform(self, X: Array) -> Array:
        window = self._window(X.shape, self.window_shape_[-1])
        reach = self._reach(window)
        if not any(reach):
            warn(
                f"FXDeconvolution left the data as it was: a window of shape {window} has too few "
                f"traces to predict from. It needs {_TRACES_PER_TAP} along an axis.",
            )
            return X
        predict = Predictor(window[:-1], reach, float(self.damping * self.strength**2))
        X = without_noisy_traces(X)
        gains = trace_gains(X)
        return gains * filter_slices(X / gains, window, lambda x, *_: predict(x), self.n_threads)

    def _window(self, shape: Shape, length: int) -> Shape:
        batch = (1,) * (len(shape) - 3)
        is_cube = len(shape) > 2 and min(shape[-3:-1]) >= _TRACES_PER_TAP
        sides = (_WINDOW_SIDES[2 if is_cube else 1],) * (len(shape) - 1)
        window = fit_window(self.window_shape, (*sides, length), shape)
        return batch + window[-3:]

    def _reach(self, window: Shape) -> Shape:
        """Return the filter's length along each axis; none along one that is too short."""
        lengths = [length * (length >= _TRACES_PER_TAP) for length in window[:-1]]
        if is_auto(self.filter_length):
            usual = _FILTER_LENGTHS.get(sum(map(bool, lengths)), 0)
            return tuple(min(usual, length // _TRACES_PER_TAP) for length in lengths)
        wanted = check_int(self.filter_length, "filter_length")
        shortest = min(filter(None, lengths), default=0)
        if 2 * wanted > shortest:
            raise ValueError(
                f"filter_length={wanted} needs {2 * wanted} traces along each axis of a window, "
                f"but the window, cut to fit the data, has shape {window}: pass a shorter "
                'filter_length or "auto", or a larger window_shape.'
            )
        return tuple(wanted * bool(length) for length in lengths)
