"""A cross-validator that does not split."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.model_selection import BaseCrossValidator

from skseis._typing import Array


class NoSplit(BaseCrossValidator):
    """Fit and score on the whole array, once.

    A denoiser is used on the data that it learned from, so that is where it is best judged. The
    scorers of `skseis.metrics` do not reward it for fitting the noise.

    See Also
    --------
    skseis.metrics.sure_scorer : Charges for the noise that a fit learns.
    skseis.PerGather : Makes gathers the rows, which any splitter may split.

    Examples
    --------
    >>> import numpy as np
    >>> from skseis.model_selection import NoSplit
    >>> list(NoSplit().split(np.ones((3, 100))))
    [(array([0, 1, 2]), array([0, 1, 2]))]
    """

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[tuple[Array, Array]]:
        """Yield the one split.

        Parameters
        ----------
        X : array-like of shape (n_rows, ..., n_samples)
            The data.
        y, groups : ignored
            Accepted as by every cross-validator.

        Yields
        ------
        train, test : ndarray of shape (n_rows,)
            Each holds every index of the first axis, in order.
        """
        n_rows = X.shape[0] if hasattr(X, "shape") else len(X)
        yield np.arange(n_rows), np.arange(n_rows)

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Return the number of splits, which is 1 whatever the arguments."""
        return 1
