"""Compiled loops over packs of frequency slices."""

import numpy as np

from skseis._accel.jit import inner_jit, jit
from skseis._signal.slices import PACK_SIZE
from skseis._typing import Array


@jit
def covariances(packs: Array, starts: Array, taps: Array, run: int) -> Array:
    """Return packs of ``sum(conj(x[t + taps[i]]) * x[t + taps[j]])`` at ``i * len(taps) + j``.

    t runs over `run` traces from each of `starts`. Where two taps each lie one trace past the tap
    before, their sum differs from that of those taps only at the ends of the runs.
    """
    n = len(taps)
    sums = np.zeros((len(packs), 2, n * n, PACK_SIZE), np.float32)
    for p in range(len(packs)):
        x, total = packs[p], sums[p]
        for i in range(n):
            for j in range(i + 1):
                entry = i * n + j
                if j and taps[i] == taps[i - 1] + 1 and taps[j] == taps[j - 1] + 1:
                    for s in range(PACK_SIZE):
                        total[0, entry, s] = total[0, entry - n - 1, s]
                        total[1, entry, s] = total[1, entry - n - 1, s]
                    for start in starts:
                        u, v = start + taps[i], start + taps[j]
                        _add_products(x, u - 1, v - 1, 1, np.float32(-1), total, entry)
                        _add_products(x, u + run - 1, v + run - 1, 1, np.float32(1), total, entry)
                else:
                    for start in starts:
                        u, v = start + taps[i], start + taps[j]
                        _add_products(x, u, v, run, np.float32(1), total, entry)
                for s in range(PACK_SIZE):
                    total[0, j * n + i, s] = total[0, entry, s]
                    total[1, j * n + i, s] = -total[1, entry, s]
    return sums


@inner_jit
def _add_products(x: Array, u: int, v: int, count: int, sign: float, total: Array, at: int) -> None:
    for t in range(count):
        for s in range(PACK_SIZE):
            ur, ui, vr, vi = x[0, u + t, s], x[1, u + t, s], x[0, v + t, s], x[1, v + t, s]
            total[0, at, s] += sign * (ur * vr + ui * vi)
            total[1, at, s] += sign * (ur * vi - ui * vr)


@jit
def add_predictions(
    packs: Array, filters: Array, targets: Array, lags: Array, weights: Array, result: Array
) -> None:
    """Add ``weights[t] * sum(filters[k] * x[t + lags[k]])`` to `result` at each t in `targets`."""
    a, b = np.empty(PACK_SIZE, np.float32), np.empty(PACK_SIZE, np.float32)
    for p in range(len(packs)):
        for target in targets:
            for s in range(PACK_SIZE):
                a[s] = b[s] = 0
            for k in range(len(lags)):
                source = target + lags[k]
                for s in range(PACK_SIZE):
                    fr, fi = filters[p, 0, k, s], filters[p, 1, k, s]
                    xr, xi = packs[p, 0, source, s], packs[p, 1, source, s]
                    a[s] += fr * xr - fi * xi
                    b[s] += fr * xi + fi * xr
            weight = weights[target]
            for s in range(PACK_SIZE):
                result[p, 0, target, s] += weight * a[s]
                result[p, 1, target, s] += weight * b[s]
