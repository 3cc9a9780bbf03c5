"""The estimator that removes acquisition footprint."""

import numpy as np

from skseis._accel.threads import count_threads
from skseis._checks.callers import warn
from skseis._coherent.footprint.cube import (
    FEWEST_LINES,
    FEWEST_SAMPLES,
    Footprint,
    is_large_enough,
    remove_footprint,
)
from skseis._traits import Traits
from skseis._typing import Array
from skseis.base import Filter


class FootprintFilter(Filter):
    r"""Remove the pattern that the layout of a survey leaves on the time slices of a cube.

    It takes out periodic stripes of gain and of noise, in any direction, and streaks along one axis
    that do not repeat, as sail lines leave. They may fade with time. Dips, faults and channels
    stay, no gain is needed, and a cube without footprint stays as it is. Each cube or block is
    analysed by itself.

    Parameters
    ----------
    n_threads : int, optional
        Threads to use; all available cores by default. The result does not depend on it.

    Attributes
    ----------
    wavenumbers_ : ndarray of shape (n_patterns, 2)
        The stripes in the first cube of `fit` that has footprint, in cycles per trace along its two
        lateral axes. `transform` finds them anew.
    streak_axis_ : {0, 1} or None
        The axis of that cube along which streaks run, if there are any.

    Warns
    -----
    UserWarning
        If a cube has fewer than 6 live lines along an axis, or 8 samples. It then passes through.

    See Also
    --------
    skseis.plot.footprint : Draws the kx-ky plane, and what was taken from it.

    Notes
    -----
    The cube is modelled as :math:`g \, s + n`, where the gain g and the noise n are periodic from
    trace to trace, with periods under 14 traces. Each is a set of peaks in the kx-ky plane: g in
    that of the amplitudes, and n in that of the time slices. A peak counts only if it stands above
    a whole ring around it, which the ridge of a fault does not, and if its pattern stays in one
    place from slice to slice, which that of dipping beds does not.

    Streaks are a gain, a delay and noise that are new on each line. A Wiener filter in tiles
    removes each, with the spectrum that it has at high wavenumbers across the lines. That needs 20
    lines along each axis. Streaks several lines wide cannot be told from geology, and stay.

    Examples
    --------
    >>> from skseis import FootprintFilter
    >>> from skseis.datasets import add_footprint, make_cube
    >>> from skseis.metrics import snr
    >>> clean = make_cube((40, 40, 64), random_state=0)
    >>> footprint = FootprintFilter()
    >>> snr(clean, footprint.fit_transform(add_footprint(clean, 6, period=4, random_state=0))) > 20
    True
    >>> footprint.wavenumbers_[0]
    array([0.25, 0.  ])
    """

    def __init__(self, *, n_threads: int | None = None) -> None:
        self.n_threads = n_threads

    def _traits(self) -> Traits:
        # Unguarded, since a trace that the footprint had dimmed is rightly made louder.
        return Traits("footprint", refits=True, guarded=False)

    def _fit(self, X: Array) -> None:
        self._fit_transform(X)

    def _fit_transform(self, X: Array) -> Array:
        result, found = self._remove(X)
        self.wavenumbers_, self.streak_axis_ = found.wavenumbers, found.streak_axis
        return result

    def _transform(self, X: Array) -> Array:
        return self._remove(X)[0]

    def _remove(self, X: Array) -> tuple[Array, Footprint]:
        count_threads(self.n_threads)
        if X.ndim < 3:
            raise ValueError(
                f"FootprintFilter needs a cube, but got a section of shape {X.shape}: pass an "
                "array of shape (n_inlines, n_crosslines, n_samples), or take a file with --cube "
                "or cube=True."
            )
        result, first = X.copy(), Footprint(np.empty((0, 2)), None)
        for index in np.ndindex(X.shape[:-3]):
            if is_large_enough(X[index]):
                result[index], found = remove_footprint(X[index], self.n_threads)
                first = first or found
            elif X[index].any():
                warn(
                    f"FootprintFilter needs {FEWEST_LINES} live lines along each axis and "
                    f"{FEWEST_SAMPLES} samples, so a cube passes through."
                )
        return result, first
