"""Two measures of how far a variable is from Gaussian (Kaplan, 2003, sections 3.5 and 3.6).

Both have the form of eq. 3.35: negentropy is half the sum of the squares of a few means E r(y),
each zero for a Gaussian. A measure takes centred variables of unit variance, one to a row. For each
of its functions r it returns the sums of r(y), the values of r'(y), and the sums of r''(y).
"""

import math
from collections.abc import Callable

import numpy as np

from skseis._typing import Array

Terms = list[tuple[Array, Array, Array]]
Measure = Callable[[Array], Terms]


def nonpolynomial(Y: Array) -> Terms:
    """Use r(y) = -exp(-y²/2), which outliers cannot sway."""
    bell = np.square(Y)
    bell *= -0.5
    np.exp(bell.clip(-40, 0, out=bell), out=bell)  # subnormal numbers are slow
    total = bell @ np.ones(Y.shape[1], Y.dtype)
    score = np.multiply(bell, Y, out=bell)
    return [(Y.shape[1] * math.sqrt(0.5) - total, score, total - _row_dots(score, Y))]


def gram_charlier(Y: Array) -> Terms:
    """Use skewness and kurtosis, for a negentropy of κ₃² / 12 + κ₄² / 48 (eq. 3.21)."""
    square = np.square(Y)
    third, fourth = 1 / math.sqrt(6), 1 / math.sqrt(24)
    excess = _row_dots(square, square) - 3 * Y.shape[1]
    return [
        (third * _row_dots(square, Y), 3 * third * square, 6 * third * Y.sum(axis=1)),
        (fourth * excess, 4 * fourth * square * Y, 12 * fourth * square.sum(axis=1)),
    ]


MEASURES: dict[str, Measure] = {"nonpolynomial": nonpolynomial, "gram-charlier": gram_charlier}


def _row_dots(a: Array, b: Array) -> Array:
    return (a[:, None, :] @ b[:, :, None])[:, 0, 0]
