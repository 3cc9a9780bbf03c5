"""One call from a noisy container to a clean one."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from skseis._auto import AutoDenoiser
from skseis._chains import check_same_dt
from skseis._checks.parameters import LONGEST_DT
from skseis._run.per_gather import is_list, offsets_of_each
from skseis._typing import Array
from skseis._workflows.containers import map_records
from skseis._workflows.methods import check_method, run_method


def denoise(
    data: Any,
    estimator: Any = None,
    *,
    dt: float | None = None,
    kind: Literal["auto", "land", "marine", "das", "stack"] = "auto",
    offsets: ArrayLike | None = None,
) -> Any:
    """Remove the noise from a record, and return it in the container that it came in.

    Every random choice is seeded, so a call always gives the same result.

    Parameters
    ----------
    data : array, xarray.DataArray, dascore.Patch, obspy.Stream, or list of these
        An array has the shape (..., n_traces, n_samples), and named axes may have time anywhere.
        The traces of a Stream are neighbours in its order, each component apart. They are aligned
        by their start times, and may differ in length. Each gather of a list, or of a batch
        of shape (N, 1, n_traces, n_samples), is cleaned alone.
    estimator : estimator or function, optional
        A filter, a coder, a ``Pipeline``, or a function from array to array, with time last. What
        is unfitted learns, as a clone, from `data`. By default it is an `AutoDenoiser`.
    dt : float, optional
        The sample interval in seconds, for a container that does not tell it. Without one, the
        default estimator cannot look for hum, swell or ground roll.
    kind : {"auto", "land", "marine", "das", "stack"}, default="auto"
        The kind of record, as for `AutoDenoiser`. It is for the default estimator alone.
    offsets : array-like of shape (n_traces,), optional
        From the source to each receiver, in metres, for the methods that use them.

    Returns
    -------
    object of the kind of `data`
        New samples, as floats, with the same axes, coordinates, attributes and masks.

    Raises
    ------
    ValueError
        If `dt`, or that of the `estimator`, contradicts the container.

    See Also
    --------
    compare : Ranks several methods on a record.
    transform_file : For a file that does not fit in memory.

    Examples
    --------
    >>> import skseis
    >>> from skseis import datasets, metrics
    >>> clean = datasets.make_gather((64, 400), random_state=0)
    >>> noisy = datasets.add_hum(datasets.add_noise(clean, 5, random_state=0), 0, dt=0.004)
    >>> metrics.snr(clean, skseis.denoise(noisy, dt=0.004)) > 12
    True
    """
    if estimator is not None:
        check_method(estimator, "estimator")
        if kind != "auto":
            raise ValueError(
                f"kind={kind!r} is for the default estimator: leave out kind or estimator."
            )
    if is_list(data):
        each = offsets_of_each(offsets, len(data))
        return [
            denoise(gather, estimator, dt=dt, kind=kind, offsets=own)
            for gather, own in zip(data, each, strict=True)
        ]

    def clean(X: Array, dt: float | None, offsets: Any) -> Array:
        if X.ndim == 4 and X.shape[1] == 1 and not hasattr(data, "dims"):  # a network's batch
            each = offsets_of_each(offsets, len(X))
            return np.stack([clean(x[0], dt, own) for x, own in zip(X, each, strict=True)])[:, None]
        if estimator is not None:
            check_same_dt(estimator, dt)
            return run_method(estimator, X, offsets)[0]
        # A record with so long an interval holds no hum, swell or ground roll.
        auto = AutoDenoiser(dt if dt and dt < LONGEST_DT else None, kind=kind)
        return run_method(auto, X, offsets)[0]

    return map_records(clean, data, dt, offsets)
