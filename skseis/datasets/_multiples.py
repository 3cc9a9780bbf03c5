"""Multiple reflections."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from skseis._checks.parameters import check_float
from skseis._checks.validation import check_data
from skseis._typing import Array


def add_reverberation(
    clean: ArrayLike, *, dt: float, period: float = 0.1, coefficient: float = 0.6
) -> Array:
    """Make each trace ring in a layer of water, with echoes of alternating sign.

    Parameters
    ----------
    clean : array-like of shape (..., n_traces, n_samples)
        The signal, with time last.
    dt : float
        The sample interval in seconds.
    period : float, default=0.1
        The two-way time through the water in seconds, which is rounded to samples.
    coefficient : float, default=0.6
        The reflection coefficient of the sea floor.

    Returns
    -------
    ndarray of the shape and dtype of `clean`
        The ringing data.

    Examples
    --------
    >>> from skseis.datasets import add_reverberation
    >>> add_reverberation([[1.0, 0, 0, 0, 0]], dt=0.05, period=0.1, coefficient=0.5)
    array([[ 1.  ,  0.  , -0.5 ,  0.  ,  0.25]])
    """
    traces, dt = check_data(clean, "clean"), check_float(dt, "dt", above=0)
    feedback = np.zeros(1 + round(check_float(period, "period", minimum=dt) / dt))
    feedback[[0, -1]] = 1, check_float(coefficient, "coefficient", above=-1, below=1)
    return signal.lfilter([1.0], feedback, traces).astype(traces.dtype)
