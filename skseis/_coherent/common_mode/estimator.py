"""The estimator that subtracts the common mode."""

import numpy as np

from skseis._accel.threads import thread_map
from skseis._checks.callers import warn
from skseis._coherent.common_mode.regression import fit_common_mode
from skseis._traits import Traits
from skseis._typing import Array, Shape
from skseis.base import Filter

FEWEST_TRACES, FEWEST_SAMPLES = 8, 32


class CommonModeFilter(Filter):
    r"""Subtract what all channels of a fibre share at one instant, each with its own gain.

    Most gains must have one sign. Events that cross the channels do not bias it, and a record whose
    two halves share nothing stays as it is.

    Flat reflections are common to all channels too, so it is not for stacks or corrected gathers.
    In an array of several gathers, each is filtered by itself.

    Parameters
    ----------
    n_threads : int, optional
        Threads over which to spread several gathers; all available cores by default.

    Attributes
    ----------
    gains_ : ndarray of shape (..., n_traces)
        The gain of each channel seen in `fit`, with an rms of 1; all zero without a common mode.
        `transform` measures them anew.

    Warns
    -----
    UserWarning
        If a gather has fewer than 8 live traces or 32 samples. It then passes through.

    See Also
    --------
    AutoDenoiser : Under ``kind="das"``, also removes what only nearby channels share.

    Notes
    -----
    Channel i records :math:`x_i(t) = g_i \, c(t) + s_i(t)`. The gains g and the common mode c
    are fitted in turn by least squares, weighted by the inverse local power of s. At each
    frequency, c is then kept as far as the two halves of the fibre agree on it. Where c and s
    grow loud together, an event is crossing nearly flat, and c is held below its usual level.

    References
    ----------
    Lindsey, N. J. and Martin, E. R. (2021). Fiber-optic seismology. Annual Review of Earth and
    Planetary Sciences, 49, 309-336.

    Examples
    --------
    >>> import numpy as np
    >>> from skseis import CommonModeFilter
    >>> from skseis.datasets import make_marine_shot
    >>> from skseis.metrics import snr
    >>> clean, rng = make_marine_shot((96, 500), random_state=0), np.random.default_rng(0)
    >>> noisy = clean + np.outer(rng.uniform(0.1, 0.3, 96), rng.normal(size=500))
    >>> snr(clean, CommonModeFilter().fit_transform(noisy)) > 10
    True
    """

    def __init__(self, *, n_threads: int | None = None) -> None:
        self.n_threads = n_threads

    def _traits(self) -> Traits:
        return Traits("linear", refits=True)

    def _fit(self, X: Array) -> None:
        self._fit_transform(X)

    def _fit_transform(self, X: Array) -> Array:
        self.gains_, result = _subtract(X, self.n_threads)
        return result

    def _transform(self, X: Array) -> Array:
        return _subtract(X, self.n_threads)[1]


def is_large_enough(gather: Array) -> bool:
    """Tell whether a gather can show a common mode."""
    return gather.any(axis=1).sum() >= FEWEST_TRACES and gather.shape[1] >= FEWEST_SAMPLES


def _subtract(X: Array, n_threads: int | None) -> tuple[Array, Array]:
    gains, result = np.zeros(X.shape[:-1]), X.copy()

    def subtract(index: Shape) -> None:
        gather, is_live = result[index], X[index].any(axis=1)
        if is_large_enough(gather):
            gains[index][is_live], common = fit_common_mode(gather[is_live])
            gather -= np.outer(gains[index], common).astype(X.dtype)
        elif is_live.any():
            warn(
                f"CommonModeFilter needs {FEWEST_TRACES} live traces of {FEWEST_SAMPLES} samples, "
                "so a gather passes through."
            )

    thread_map(subtract, np.ndindex(X.shape[:-2]), n_threads)
    return gains, result
