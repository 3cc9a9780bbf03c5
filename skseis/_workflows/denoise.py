"""One call from a noisy container to a clean one."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from skseis._auto import AutoDenoiser
from skseis._chains import links_of
from skseis._checks.axes import is_same_rate
from skseis._checks.parameters import LONGEST_DT, seeded_clone
from skseis._checks.validation import check_data, check_offsets
from skseis._reconstruct import reconstruct
from skseis._run.per_gather import is_list, offsets_of_each
from skseis._run.steps import is_fitted
from skseis._traits import traits_of
from skseis._typing import Array
from skseis._workflows.containers import map_records

SEED = 0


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
        by their start times, and may differ in length. Each gather of a list is cleaned alone.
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
        if estimator is not None:
            check_same_dt(estimator, dt)
            return apply_method(estimator, X, offsets)
        # So slow a record holds no hum, swell or ground roll.
        auto = AutoDenoiser(dt if dt and dt < LONGEST_DT else None, kind=kind)  # type: ignore[arg-type]
        return apply_method(auto, X, offsets)

    return map_records(clean, data, dt, offsets)


def check_method(method: Any, name: str) -> None:
    """Require an estimator or a function."""
    if isinstance(method, type) or not (is_estimator(method) or callable(method)):
        raise ValueError(
            f"{name}={method!r} is not valid: pass an instance of a filter, such as "
            "PatchDenoiser(), or a function from array to array."
        )


def is_estimator(method: Any) -> bool:
    """Tell an estimator from a function. A Keras model has ``fit`` too, and is called."""
    return hasattr(method, "fit") and hasattr(method, "get_params")


def check_same_dt(method: Any, dt: float | None) -> None:
    """Refuse an estimator that was built for another sample interval, at any depth."""
    for path, own in method.get_params().items() if dt and is_estimator(method) else ():
        if path.rpartition("__")[2] == "dt" and own and dt and not is_same_rate(own, dt):
            raise ValueError(
                f"The estimator has {path}={own:g}, but the samples are {dt:g} s apart: build it "
                f"with dt={dt:g}."
            )


def apply_method(method: Any, X: Array, offsets: Any = None) -> Array:
    """Clean `X` with a function, or with an estimator whose unfitted steps learn from it."""
    offsets = check_offsets(offsets, X.shape)
    if not is_estimator(method):
        result = check_data(method(X.copy()), "The function's result")
        if result.shape != X.shape:
            raise ValueError(
                f"The function turned an array of shape {X.shape} into one of {result.shape}: it "
                "must return the shape that it is given."
            )
        return result.astype(X.dtype, copy=False)
    given = X
    for _, _, step in links_of(method, lambda step: hasattr(step, "inverse_transform")):
        traits = traits_of(step)
        headers = {"offsets": offsets} if offsets is not None and traits.headers else {}
        if is_fitted(step):
            X = reconstruct(step, X, **headers)
        elif traits.role in ("filter", "gathers"):
            X = np.asarray(seeded_clone(step, SEED).fit_transform(X, **headers))
        else:  # another library's estimator may write to its input
            fitted = seeded_clone(step, SEED).fit(X.copy(), None, **headers)
            X = reconstruct(fitted, X.copy(), **headers)
    return X.copy() if X is given else X
