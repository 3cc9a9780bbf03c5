"""The loops of the Radon transform. Each lane holds a frequency.

Curves are evenly spaced, so at one frequency and trace their phases are the powers of one `step`.
No matrix is stored: a sum over curves is a polynomial in that step. Complex arrays are passed as
real views, with frequency last.
"""

import numpy as np

from skseis._accel.jit import jit
from skseis._accel.lanes import WIDTH, load, load_complex, root, store, store_complex, zeros
from skseis._typing import Array

GROUP = 4  # traces that go through a loop together, so that none waits for its last product


@jit
def spread(model: Array, steps: Array, traces: Array) -> None:
    """Set ``traces[x] = Σ model[q] * steps[x] ** q``, by Horner's rule."""
    n_curves, n = model.shape[0], model.shape[1] // 2
    for f in range(0, n, WIDTH):
        for at in range(f, len(traces) * n, GROUP * n):
            c0, s0 = load_complex(steps, at)
            c1, s1 = load_complex(steps, at + n)
            c2, s2 = load_complex(steps, at + 2 * n)
            c3, s3 = load_complex(steps, at + 3 * n)
            a0 = b0 = a1 = b1 = a2 = b2 = a3 = b3 = zeros(model)
            for curve in range(n_curves - 1, -1, -1):
                a, b = load_complex(model, curve * n + f)
                a0, b0 = a + a0 * c0 - b0 * s0, b + a0 * s0 + b0 * c0
                a1, b1 = a + a1 * c1 - b1 * s1, b + a1 * s1 + b1 * c1
                a2, b2 = a + a2 * c2 - b2 * s2, b + a2 * s2 + b2 * c2
                a3, b3 = a + a3 * c3 - b3 * s3, b + a3 * s3 + b3 * c3
            store_complex(traces, at, a0, b0)
            store_complex(traces, at + n, a1, b1)
            store_complex(traces, at + 2 * n, a2, b2)
            store_complex(traces, at + 3 * n, a3, b3)


@jit
def stack(traces: Array, steps: Array, model: Array, sums: Array) -> None:
    """Set ``model[q] = Σ traces[x] * conj(steps[x]) ** q``. `sums` is (n_curves, 2, WIDTH)."""
    n_curves, n = model.shape[0], model.shape[1] // 2
    for f in range(0, n, WIDTH):
        for place in range(0, sums.size, WIDTH):
            store(sums, place, zeros(sums))
        for at in range(f, len(traces) * n, GROUP * n):
            c0, s0 = load_complex(steps, at)
            c1, s1 = load_complex(steps, at + n)
            c2, s2 = load_complex(steps, at + 2 * n)
            c3, s3 = load_complex(steps, at + 3 * n)
            a0, b0 = load_complex(traces, at)
            a1, b1 = load_complex(traces, at + n)
            a2, b2 = load_complex(traces, at + 2 * n)
            a3, b3 = load_complex(traces, at + 3 * n)
            for place in range(0, sums.size, 2 * WIDTH):
                store(sums, place, load(sums, place) + a0 + a1 + a2 + a3)
                store(sums, place + WIDTH, load(sums, place + WIDTH) + b0 + b1 + b2 + b3)
                a0, b0 = a0 * c0 + b0 * s0, b0 * c0 - a0 * s0
                a1, b1 = a1 * c1 + b1 * s1, b1 * c1 - a1 * s1
                a2, b2 = a2 * c2 + b2 * s2, b2 * c2 - a2 * s2
                a3, b3 = a3 * c3 + b3 * s3, b3 * c3 - a3 * s3
        for curve in range(n_curves):
            place = 2 * WIDTH * curve
            store_complex(model, curve * n + f, load(sums, place), load(sums, place + WIDTH))


@jit
def fill_gram(turns: Array, n_curves: int, products: Array, powers: Array, gram: Array) -> None:
    """Set the lower triangles of A Aᴴ, for curves that are centred on zero.

    Neighbouring curves differ in phase by ``f * turns[x]``, so the sum over curves is Dirichlet's
    kernel, sin(n θ / 2) / sin(θ / 2), where θ is the difference of that between two traces.
    `gram` is (n_frequencies / WIDTH, n_pairs, WIDTH).
    """
    n_traces, n = len(turns), len(powers)
    phasors = np.empty((n_traces, 4, n))
    for x in range(n_traces):
        for row, angle in ((0, turns[x] / 2), (2, n_curves * turns[x] / 2)):
            c, s, step_c, step_s = 1.0, 0.0, np.cos(angle), np.sin(angle)
            for f in range(n):
                phasors[x, row, f], phasors[x, row + 1, f] = c, s
                c, s = c * step_c - s * step_s, c * step_s + s * step_c
    kernel, pair = np.empty(n, np.float32), 0
    for x in range(n_traces):
        for y in range(x + 1):
            p, q, product = phasors[x], phasors[y], products[x, y]
            for f in range(n):
                below = p[1, f] * q[0, f] - p[0, f] * q[1, f]
                above = p[3, f] * q[2, f] - p[2, f] * q[3, f]
                # Where θ is a whole turn, the kernel is ±n.
                cosines = (p[0, f] * q[0, f] + p[1, f] * q[1, f]) * (
                    p[2, f] * q[2, f] + p[3, f] * q[3, f]
                )
                ratio = above / below if abs(below) > 1e-8 else n_curves * cosines
                kernel[f] = ratio * product * powers[f]
            for block in range(len(gram)):
                store(gram, (block * gram.shape[1] + pair) * WIDTH, load(kernel, block * WIDTH))
            pair += 1


@jit
def factorise(gram: Array, n_traces: int, ridge: float) -> None:
    """Overwrite `gram` with the Cholesky factors of itself plus a `ridge`; diagonals inverted."""
    for number in range(len(gram)):
        block = gram[number]
        for x in range(n_traces):
            row = x * (x + 1) // 2 * WIDTH
            for y in range(x + 1):
                other, rest = y * (y + 1) // 2 * WIDTH, load(block, row + y * WIDTH)
                for k in range(0, y * WIDTH, WIDTH):
                    rest = rest - load(block, row + k) * load(block, other + k)
                if y < x:
                    store(block, row + y * WIDTH, rest * load(block, other + y * WIDTH))
                else:
                    store(block, row + y * WIDTH, (zeros(block) + 1) / root(rest + ridge))


@jit
def solve(factors: Array, n_traces: int, traces: Array, work: Array) -> None:
    """Divide `traces` in place by the factorised matrices. `work` is (n_traces, 2, WIDTH)."""
    n = traces.shape[1] // 2
    for number in range(len(factors)):
        block = factors[number]
        for x in range(n_traces):
            row = x * (x + 1) // 2 * WIDTH
            a, b = load_complex(traces, x * n + number * WIDTH)
            for k in range(0, x * WIDTH, WIDTH):
                entry = load(block, row + k)
                a, b = a - entry * load(work, 2 * k), b - entry * load(work, 2 * k + WIDTH)
            entry = load(block, row + x * WIDTH)
            store(work, 2 * x * WIDTH, a * entry)
            store(work, (2 * x + 1) * WIDTH, b * entry)
        for x in range(n_traces - 1, -1, -1):
            row = x * (x + 1) // 2 * WIDTH
            entry = load(block, row + x * WIDTH)
            a, b = load(work, 2 * x * WIDTH) * entry, load(work, (2 * x + 1) * WIDTH) * entry
            store_complex(traces, x * n + number * WIDTH, a, b)
            for k in range(0, x * WIDTH, WIDTH):
                entry = load(block, row + k)
                store(work, 2 * k, load(work, 2 * k) - entry * a)
                store(work, 2 * k + WIDTH, load(work, 2 * k + WIDTH) - entry * b)


@jit
def local_energy(model: Array, taps: Array, energies: Array) -> None:
    """Smooth the squared magnitude of each row of the `model` with `taps`, around its ends."""
    n, reach = energies.shape[1], len(taps) // 2
    padded = np.empty(n + 2 * reach, np.float32)
    for row in range(len(model)):
        values, middle, energy = model[row], padded[reach:], energies[row]
        for t in range(n):
            middle[t] = values[2 * t] ** 2 + values[2 * t + 1] ** 2
            energy[t] = 0
        for t in range(reach):
            padded[t], middle[n + t] = middle[n - reach + t], middle[t]
        for tap in range(len(taps)):
            weight, shifted = taps[tap], padded[tap:]
            for t in range(n):
                energy[t] += weight * shifted[t]
