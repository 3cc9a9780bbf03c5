"""Telling whether two arrays, under any wrappers, are the same memory or the same file."""

from typing import Any

import numpy as np

from skseis._checks.axes import is_instance
from skseis._checks.paths import same_file


def unlabelled(X: Any) -> Any:
    """Return the numpy or Dask array inside a DataArray or Patch, and any other array as it is."""
    is_labelled = is_instance(X, "xarray", "DataArray") or is_instance(X, "dascore", "Patch")
    return X.data if is_labelled else X


def may_share_storage(a: Any, b: Any) -> bool:
    """Tell whether writing to one array could change the other."""
    a, b = unlabelled(a), unlabelled(b)
    if a is b or (
        isinstance(a, np.ndarray) and isinstance(b, np.ndarray) and np.shares_memory(a, b)
    ):
        return True
    (file_a, name_a), (file_b, name_b) = _place_on_disk(a), _place_on_disk(b)
    if file_a and file_b:
        return same_file(file_a, file_b) and (name_a == name_b or None in (name_a, name_b))
    # Zarr and others keep a store, which may be in memory, and a path within it.
    stores = [(getattr(x, "store", None), getattr(x, "path", None)) for x in (a, b)]
    return stores[0][0] is not None and stores[0] == stores[1]


def shows_through(out: Any, X: Any) -> bool:
    """Tell by a trial, which is undone, whether `X` is a wrapper of unknown kind around `out`."""
    first = (slice(0, 1),) * len(X.shape)
    read, kept = np.array(X[first]), np.array(out[first])
    try:
        out[first] = np.where(read == 1, 2, 1).astype(kept.dtype)
        return not np.array_equal(np.array(X[first]), read, equal_nan=True)
    finally:
        out[first] = kept


def _place_on_disk(X: Any) -> tuple[str | None, Any]:
    """Return the file that holds `X`, and which dataset of it that is, if it has several."""
    while isinstance(X, np.ndarray):  # a view leads to its memory map
        if isinstance(X, np.memmap) and X.filename:
            return X.filename, None
        X = X.base
    if hasattr(X, "id") and hasattr(X, "file"):  # HDF5, where linked datasets have equal ids
        return X.file.filename, X.id
    if root := getattr(getattr(X, "store", None), "root", None):
        return f"{root}/{X.path}", None
    return None, None
