"""The loops of the NLMS filter and of robust smoothing."""

import numpy as np

from skseis._accel.jit import jit
from skseis._typing import Array

# A prediction this many times the peak of its trace has run away.
RUNAWAY = 10.0


@jit
def tap_products(references: Array, order: int, regularization: float, products: Array) -> None:
    """Add up how much an update at one sample moves the prediction at each later one.

    With ``v(n)`` the tap-input vector of one reference, ``products[n, -1 - lag]`` gains
    ``v(n) . v(n - lag) / (regularization + v(n - lag) . v(n - lag))``. Each reference starts
    ``order - 1`` samples before time zero.
    """
    n_samples, width = products.shape
    lead = width + order
    padded, gains = np.zeros(lead + references.shape[1]), np.zeros(width + n_samples)
    for reference in references:
        for n in range(len(reference)):
            padded[lead + n] = reference[n]
        sums = np.zeros(width)
        for n in range(1 - order, n_samples):
            newest = lead + order + n
            entering, leaving = padded[newest - width :], padded[newest - width - order :]
            enters, leaves = entering[width - 1], leaving[width - 1]
            for j in range(width):
                sums[j] += enters * entering[j] - leaves * leaving[j]
            if n >= 0:
                gains[n + width - 1] = 1 / (regularization + max(sums[width - 1], 0.0))
                row, earlier_gains = products[n], gains[n:]
                for j in range(width):
                    row[j] += sums[j] * earlier_gains[j]


@jit
def nlms(
    samples: Array, steps: Array, products: Array, overlap: int, peaks: Array, errors: Array
) -> None:
    """Write the errors after each update (eqs. 6.11, 6.21, 6.13), block by block.

    Traces are columns, so that one instruction serves several. The tap weights are never formed:
    they are a sum of past tap-input vectors, so the prediction is a sum of past `products`.
    """
    n_samples, n_traces = samples.shape
    width = products.shape[1]
    updates = np.empty((width, n_traces), samples.dtype)
    for start in range(0, max(n_samples - overlap, 1), width - overlap):
        for n in range(start, min(start + width, n_samples)):
            age = n - start
            predictions = np.dot(products[n, width - 1 - age : width - 1], updates[:age])
            for trace in range(n_traces):
                if abs(predictions[trace]) > RUNAWAY * peaks[trace]:
                    predictions[trace] = 0
                    for earlier in range(age):
                        updates[earlier, trace] = 0
            for trace in range(n_traces):
                updates[age, trace] = steps[n, trace] * (samples[n, trace] - predictions[trace])
            if age >= overlap or start == 0:
                for trace in range(n_traces):
                    after = predictions[trace] + products[n, width - 1] * updates[age, trace]
                    errors[n, trace] = samples[n, trace] - after


@jit
def local_lines(values: Array, weights: Array, taper: Array, stride: int, smooth: Array) -> None:
    """Fit a weighted straight line around every `stride`-th sample, and join the fitted values.

    Where all the weights within reach are zero, `smooth` keeps the value that it had.
    """
    real = values.dtype.type
    n_samples, reach = values.shape[1], len(taper) // 2
    lags = np.arange(-reach, reach + 1).astype(values.dtype)
    for row in range(len(values)):
        line, previous = smooth[row], 0
        for knot in range(0, n_samples + stride - 1, stride):
            centre = min(knot, n_samples - 1)
            first, last = max(centre - reach, 0), min(centre + reach + 1, n_samples)
            y, trust = values[row, first:last], weights[row, first:last]
            x, nearness = lags[first - centre + reach :], taper[first - centre + reach :]
            total = sum_x = sum_xx = sum_y = sum_xy = real(0)
            for k in range(len(y)):
                weight = trust[k] * nearness[k]
                total += weight
                sum_x += weight * x[k]
                sum_xx += weight * x[k] * x[k]
                sum_y += weight * y[k]
                sum_xy += weight * x[k] * y[k]
            if total > 1e-6:
                spread = total * sum_xx - sum_x * sum_x
                has_slope = spread > 0.05 * total * sum_xx  # not if the weight is all on one side
                slope = (total * sum_xy - sum_x * sum_y) / spread if has_slope else real(0)
                line[centre] = (sum_y - slope * sum_x) / total
            rise = (line[centre] - line[previous]) / max(centre - previous, 1)
            for k in range(1, centre - previous):
                line[previous + k] = line[previous] + k * rise
            previous = centre
