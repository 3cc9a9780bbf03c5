"""Local similarity (Chen, 2017, appendix A)."""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import convolve

from skseis._accel.memory import require_memory
from skseis._accel.threads import count_threads, thread_imap, thread_map
from skseis._checks.axes import in_order_of, misplaced_time
from skseis._checks.parameters import check_choice, check_int, check_per_axis
from skseis._checks.validation import at_least_2d, check_pair
from skseis._signal.grid import interpolate, piece_centres, piece_means
from skseis._signal.robust import divide
from skseis._signal.taps import box, smooth, triangle
from skseis._signal.tiling import Tile, tiles
from skseis._traces.amplitudes import muted_samples, piece_power, unit_scale
from skseis._traces.nulls import without_nulls
from skseis._typing import Array, PerAxis, Shape
from skseis.metrics import _kernels

_DAMPING = 0.1  # the squared lambda of eqs. 23 and 24, for a divisor of unit rms
_TOLERANCE = 1e-6  # of the residual's first energy
_WIDEST = 4  # lengths of an axis
_HARMLESS_RADIUS = 10_000  # samples: the weights of a smaller one cost nothing to build
_WORKING_COPIES = 16
_RANGE = 10.0  # in power, to either side of the usual: within it, the damping does no harm
_SILENT = 2.0**-56  # in power: beyond the range of a 24-bit recorder
_PIECE = 8  # samples
_PIECES_REACH = 3
_TILE_SIZE = 2**18  # samples; a larger array leaves the cache, and costs half as much again
_OVERLAP = 6  # radii, across which the mirrored edge of a tile fades out
_OVERLAPS_PER_TILE = 8  # so that overlaps add at most an eighth to an axis


def local_similarity(
    a: ArrayLike,
    b: ArrayLike,
    *,
    radius: PerAxis = 5,
    method: Literal["shaping", "window"] = "shaping",
    max_iter: int = 20,
    n_threads: int | None = None,
) -> Array:
    r"""Map how alike two arrays are around each sample, whatever their amplitudes.

    Between a denoiser's output and what it removed, high values show leaked signal.

    Parameters
    ----------
    a, b : array-like of shape (..., n_samples)
        Two arrays of one shape. A single trace may be 1-D.
    radius : int or sequence of int, default=5
        The reach of the smoothing in samples, for all axes or for each. The triangle or the
        window spans ``2 * radius - 1`` samples, so 1 does not smooth. The ends reflect.
    method : {"shaping", "window"}, default="shaping"
        "shaping" is the geometric mean of the magnitudes of two smooth ratios, a / b and b / a
        (eqs. 20 to 24). It runs from 0 to about 1. "window" is the correlation coefficient in a
        sliding box (eq. 19), which keeps its sign and runs from -1 to 1.
    max_iter : int, default=20
        The most conjugate-gradient steps for each ratio.
    n_threads : int, optional
        Threads to use; all available cores by default. The result does not depend on it.

    Returns
    -------
    ndarray of the same shape
        The similarity; zero where either array is muted.

    See Also
    --------
    local_similarity_scorer : Scores a denoiser by the signal that it leaks.

    Notes
    -----
    With :math:`A` and :math:`B` the diagonal matrices of `a` and `b`, :math:`S` a triangle
    smoother and :math:`\lambda^2 = 0.1`, the two smooth ratios are

    .. math::

        c_1 = [\lambda^2 I + S (A^2 - \lambda^2 I)]^{-1} S A b, \qquad
        c_2 = [\lambda^2 I + S (B^2 - \lambda^2 I)]^{-1} S B a

    and the similarity is :math:`\sqrt{|c_1 c_2|}`. Each array is first brought to unit rms, and
    its far weaker and stronger parts nearer to that. Arrays of over half a million samples are
    solved in overlapping tiles, so that the time grows in step with the size.

    References
    ----------
    Fomel, S. (2007). Local seismic attributes. Geophysics, 72, A29-A33.

    Chen, Y. (2017). Fast dictionary learning for noise attenuation of multidimensional seismic
    data. Geophysical Journal International, 209, 21-31.

    Examples
    --------
    >>> import numpy as np
    >>> from skseis.metrics import local_similarity
    >>> a, b = np.random.default_rng(0).standard_normal((2, 60, 80))
    >>> print(f"{local_similarity(a, -3 * a).mean():.1f} {local_similarity(a, b).mean():.1f}")
    1.0 0.1
    """
    first, second = check_pair(at_least_2d(a), at_least_2d(b), "a", "b")
    first, second = without_nulls(first), without_nulls(second)
    named = a if hasattr(a, "dims") else b
    reaches = [*check_per_axis(radius, "radius", np.asarray(a).ndim)]
    if (axis := misplaced_time(named)) is not None:
        reaches.append(reaches.pop(axis))
    radii, shape = (1, *reaches)[-first.ndim :], first.shape[-len(reaches) :]
    if any(r > max(_WIDEST * n, _HARMLESS_RADIUS) for r, n in zip(radii, first.shape, strict=True)):
        raise ValueError(
            f"radius={radius!r} is far beyond the data, of shape {shape}: pass a radius in "
            "samples. One as long as an axis already smooths over all of it."
        )
    check_choice(method, "method", ["shaping", "window"])
    max_iter, n_threads = check_int(max_iter, "max_iter"), count_threads(n_threads)
    require_memory(
        _WORKING_COPIES * first.size * np.result_type(first, second).itemsize,
        f"The similarity of {first.size:,} samples",
        "pass a part of the data at a time",
    )
    overlap = tuple(_OVERLAP * radius for radius in radii)
    parts = list(tiles(first.shape, _tile_shape(first.shape, overlap), overlap))
    if method == "window" or len(parts) == 1:
        similarity = _compare(first, second, radii, method, max_iter, n_threads)
        return in_order_of(named, similarity.reshape(shape))

    def compare_tile(tile: Tile) -> Array:
        x, y = (np.ascontiguousarray(X[tile.slices]) for X in (first, second))
        return tile.weigh(_compare(x, y, radii, method, max_iter, 1))

    similarity = np.zeros(first.shape, np.result_type(first, second))
    for tile, values in zip(parts, thread_imap(compare_tile, parts, n_threads), strict=True):
        similarity[tile.slices] += values
    return in_order_of(named, similarity.reshape(shape))


def _tile_shape(shape: Shape, overlap: Shape) -> Shape:
    """Cut the longest axes evenly, until the solver's arrays stay in the processor's cache."""
    tile = list(shape)
    for axis in np.argsort(shape, kind="stable")[::-1]:
        length, shared = shape[axis], overlap[axis]
        count = max(min(math.prod(tile) // _TILE_SIZE, length // (_OVERLAPS_PER_TILE * shared)), 1)
        tile[axis] = math.ceil((length - shared) / count) + shared
    return tuple(tile)


def _compare(a: Array, b: Array, radii: Shape, method: str, max_iter: int, n_threads: int) -> Array:
    muted, dtype = muted_samples(a) | muted_samples(b), np.result_type(a, b)
    if muted.all():
        return np.zeros(a.shape, dtype)
    if method == "window":
        similarity = _windowed(_unit_rms(a, float), _unit_rms(b, float), radii)
    else:
        pair = _balanced(a, radii, dtype), _balanced(b, radii, dtype)
        ratios = thread_map(lambda p: _ratio(*p, radii, max_iter), [pair, pair[::-1]], n_threads)
        similarity = np.sqrt(np.abs(ratios[0] * ratios[1]))
    similarity[muted] = 0
    return similarity.astype(dtype, copy=False)


def _unit_rms(X: Array, dtype: np.dtype | type) -> Array:
    scaled = np.divide(X, unit_scale(X), dtype=dtype)
    traces = scaled.reshape(-1, X.shape[-1])
    scaled /= math.sqrt(_kernels.inner_product(traces, traces) / X.size)
    return scaled


def _balanced(X: Array, radii: Shape, dtype: np.dtype) -> Array:
    """Return `X` at unit rms, with its far weaker and far stronger parts brought nearer to that.

    The damping is the same everywhere, and would swamp the ratio where the divisor is weak.
    """
    X = _unit_rms(X, dtype)
    piece = max(radii[-1], _PIECE)
    power, live = piece_power(X, piece), piece_means(X != 0, piece)
    weights = [triangle(min(2 * r - 1, n)) for r, n in zip(radii[:-1], X.shape, strict=False)]
    weights.append(triangle(_PIECES_REACH))
    power = divide(smooth(power, weights), smooth(live, weights))
    usual = np.median(power[power > _SILENT * power.max()])
    gains = np.sqrt(divide(power.clip(usual / _RANGE, usual * _RANGE), power.clip(_SILENT * usual)))
    if (gains[power > 0] == 1).all():
        return X
    gains = np.log(np.where(power > 0, gains, 1)).astype(dtype)
    gains = interpolate(gains, piece_centres(X.shape[-1], piece), X.shape[-1], axis=-1)
    return _unit_rms(X * np.exp(gains), dtype)


def _windowed(a: Array, b: Array, radii: Shape) -> Array:
    """Return the correlation coefficient in a sliding box (eq. 19)."""
    weights = [box(radius) for radius in radii]
    norms = np.sqrt(smooth(a * a, weights)) * np.sqrt(smooth(b * b, weights))
    products = smooth(a * b, weights)
    return np.divide(products, norms, out=np.zeros_like(norms), where=norms > 0).clip(-1, 1)


def _ratio(numerator: Array, divisor: Array, radii: Shape, max_iter: int) -> Array:
    """Divide smoothly, by shaping regularisation (eq. 23).

    With T the triangle applied twice, the ratio x solves (d² - λ² + λ²/T) x = d n. Conjugate
    gradients preconditioned by T need no inverse, since each direction is T of a known array.
    """
    weights = [convolve(taps, taps) for taps in map(triangle, radii)]
    residual = (divisor * numerator).reshape(-1, divisor.shape[-1])
    diagonal = (divisor * divisor - _DAMPING).reshape(residual.shape)
    solution, direction, rough, smoothed = (np.zeros_like(residual) for _ in range(4))
    energies: list[float] = []
    for _ in range(max_iter):
        smooth(residual.reshape(divisor.shape), weights, out=smoothed.reshape(divisor.shape))
        energy = _kernels.inner_product(residual, smoothed)
        if energy <= (_TOLERANCE * energies[0] if energies else 0):
            break
        momentum = energy / energies[-1] if energies else 0.0
        curvature = _kernels.turn(
            residual, smoothed, diagonal, _DAMPING, momentum, direction, rough
        )
        if curvature <= 0:
            break
        _kernels.advance(
            direction, rough, diagonal, _DAMPING, energy / curvature, solution, residual
        )
        energies.append(energy)
    return solution.reshape(divisor.shape)
