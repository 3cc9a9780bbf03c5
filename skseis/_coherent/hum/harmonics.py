"""Fitting the harmonics of one source of hum, whose phase drifts alike on every trace."""

import numpy as np
from numpy.polynomial import legendre
from scipy import fft, ndimage

from skseis._signal.frames import power, sine_taper
from skseis._signal.robust import divide, running_quantile
from skseis._typing import Array

_PERIODS_PER_HOP = 2  # a Hann frame of four periods rejects the other harmonics
_MOST_HARMONICS = 25
_OVERLAP = 4 / 3  # how much half-overlapping Hann frames raise the variance of their mean
_STEADY_FRAMES = 5  # over which the power of all that is not hum is averaged
_MOST_TRUST = 0.1  # of the usual power: no frame counts as quieter than this
_TRACKED_TRACES = 48
_DRIFT_TERMS_PER_SECOND, _FEWEST_DRIFT_TERMS, _MOST_DRIFT_TERMS = 4, 8, 60
_ENVELOPE_TERMS = 4
# Squared amplitudes over their variance, which are exponentially distributed without hum.
_SURE, _LIKELY = 9.0, 3.0
_NEARBY_TRACES = 9
# A trace's own frequency is sought on the first _TUNED_ORDERS harmonics, in steps of _DETUNING
# cycles per record, up to _MOST_STEPS either way.
_DETUNING, _MOST_STEPS, _TUNED_ORDERS = 1 / 16, 40, 5


class Demodulator:
    """Complex amplitudes of the harmonics of a `phase`, in half-overlapping Hann frames."""

    def __init__(self, phase: Array, orders: Array, hop: int) -> None:
        self.hop, self.n_hops = hop, -(-len(phase) // hop)
        self.carriers = np.exp(1j * phase[:, None] * orders).astype(np.complex64)
        self._taper = sine_taper(2 * hop).reshape(2, hop) ** 2
        halves = self._cut(self.carriers.conj().T).transpose(1, 2, 0)
        kernels = np.concatenate([halves * taper[:, None] for taper in self._taper], axis=-1)
        self._kernels = np.ascontiguousarray(kernels).view(np.float32)

    def analyse(self, rows: Array) -> Array:
        """Return sums of shape (n_orders, n_traces, n_frames): `coverage` times the amplitude."""
        halves = (self._cut(rows).transpose(1, 0, 2) @ self._kernels).view(np.complex64)
        rising, falling = np.split(halves.transpose(2, 1, 0), 2)
        return 2 * (rising[..., :-1] + falling[..., 1:])

    def coverage(self, live: Array) -> Array:
        """Return the sum of the taper over the `live` samples of each frame."""
        halves = self._cut(live.astype(np.float32)) @ self._taper.T
        return halves[:, :-1, 0] + halves[:, 1:, 1]

    def synthesise(self, amplitudes: Array, shapes: Array) -> Array:
        """Sum the harmonics, with `amplitudes` (n_orders, n_traces, n_shapes) of these shapes."""
        orders, terms = np.nonzero(amplitudes.any(axis=1))
        waves = self.carriers.T[orders] * shapes[terms].astype(np.float32)
        chosen = amplitudes[orders, :, terms].T.astype(np.complex64)
        return np.hstack([chosen.real, -chosen.imag]) @ np.vstack([waves.real, waves.imag])

    def _cut(self, rows: Array) -> Array:
        padded = np.pad(rows, [(0, 0), (0, self.n_hops * self.hop - rows.shape[1])])
        return padded.reshape(len(rows), self.n_hops, self.hop)


def fit_hum(rows: Array, live: Array, frequency: float, duration: float) -> Array:
    """Return the hum of a source near this `frequency`, in cycles per sample."""
    n_samples = rows.shape[1]
    hop = round(_PERIODS_PER_HOP / frequency)
    orders = np.arange(1, min(int(0.499 / frequency), _MOST_HARMONICS) + 1)
    phase = 2 * np.pi * frequency * np.arange(n_samples)
    if not len(orders) or n_samples <= 3 * hop:
        return np.zeros_like(rows)
    n_terms = np.clip(_DRIFT_TERMS_PER_SECOND * duration, _FEWEST_DRIFT_TERMS, _MOST_DRIFT_TERMS)
    phase = _track(rows, live, phase, orders, hop, int(n_terms))
    frames = Demodulator(phase, orders, hop)
    shapes = legendre.legvander(np.linspace(-1, 1, n_samples), _ENVELOPE_TERMS - 1).T
    values, weights = _amplitudes(frames, rows, live)
    steps = _own_steps(values, weights, orders)
    if not steps.any():
        return frames.synthesise(_envelopes(values, weights, shapes[:, hop::hop]), shapes) * live
    ramp = 2 * np.pi * _DETUNING * np.arange(n_samples) / (hop * values.shape[-1])
    groups = [(steps == n, Demodulator(phase + n * ramp, orders, hop)) for n in np.unique(steps)]
    for traces, own in groups:
        values[:, traces], weights[:, traces] = _amplitudes(own, rows[traces], live[traces])
    amplitudes, hum = _envelopes(values, weights, shapes[:, hop::hop]), np.empty_like(rows)
    for traces, own in groups:
        hum[traces] = own.synthesise(amplitudes[:, traces], shapes)
    return hum * live


def _own_steps(values: Array, weights: Array, orders: Array) -> Array:
    """Return how many steps each trace's frequency is from the shared one.

    The traces of a midpoint or receiver gather come from shots between which the supply drifted.
    """
    steps, n_frames = np.arange(-_MOST_STEPS, _MOST_STEPS + 1), values.shape[-1]
    turns = -2j * np.pi * _DETUNING * np.outer(np.arange(n_frames) / n_frames, steps)
    values, weights = values[:_TUNED_ORDERS], weights[:_TUNED_ORDERS]
    sums = (weights * values) @ np.exp(orders[:_TUNED_ORDERS, None, None] * turns)
    ratios = divide(power(sums), _OVERLAP * weights.sum(axis=-1, keepdims=True)).sum(axis=0)
    return steps[ratios.argmax(axis=1)] * (ratios.max(axis=1) > ratios[:, _MOST_STEPS] + 2 * _SURE)


def _amplitudes(frames: Demodulator, rows: Array, live: Array) -> tuple[Array, Array]:
    """Return the amplitude in each frame, and the inverse of its variance about the steady one."""
    coverage = frames.coverage(live)
    is_whole = coverage > 0.9 * frames.hop  # a cut frame leaks across all frequencies
    values = frames.analyse(rows) / np.maximum(coverage, 1)
    weights = _weights(values, is_whole)
    for _ in range(2):
        weights = _weights(values - _mean(values, weights), is_whole)
    return values, weights


def _weights(residuals: Array, is_whole: Array) -> Array:
    powers = power(residuals).astype(float) * is_whole
    kernel = np.full(_STEADY_FRAMES, 1 / _STEADY_FRAMES)
    counts = ndimage.correlate1d(is_whole.astype(float), kernel)
    local = divide(ndimage.correlate1d(powers, kernel), counts)
    usual = np.median(local, axis=-1, keepdims=True)
    floor = _MOST_TRUST * usual + 1e-12 * local.max(axis=-1, keepdims=True)
    return divide(is_whole, local + floor)


def _mean(values: Array, weights: Array) -> Array:
    return divide((weights * values).sum(-1, keepdims=True), weights.sum(-1, keepdims=True))


def _track(rows: Array, live: Array, phase: Array, orders: Array, hop: int, n_terms: int) -> Array:
    """Correct the `phase` by a polynomial, from the traces on which the hum is plainest."""
    values, weights = _amplitudes(Demodulator(phase, orders, hop), rows, live)
    spectra = power(fft.fft(values * np.sqrt(weights)))
    heights = divide(spectra[..., [-1, 0, 1]].sum(axis=-1), np.median(spectra, axis=-1))
    best = np.sort(np.argsort(-heights.max(axis=0))[:_TRACKED_TRACES])
    rows, live, values, weights = rows[best], live[best], values[:, best], weights[:, best]
    n_terms = min(n_terms, values.shape[-1] // 3 + 1)
    basis = legendre.legvander(np.linspace(-1, 1, len(phase)), n_terms - 1)

    # A drift of whole cycles is followed frame by frame, on the plainest harmonic.
    plainest = heights.max(axis=1).argmax()
    trust = weights[plainest] * heights[plainest, best, None].clip(0, 1e3)
    drift = basis @ _fit_drift(basis[hop::hop], *_common_phase(values[plainest], trust))
    starts = phase, phase + drift / orders[plainest]
    fits = [_refine(rows, live, start, orders, hop, basis) for start in starts]
    return max(fits, key=lambda fit: fit[1])[0]


def _common_phase(values: Array, weights: Array) -> tuple[Array, Array]:
    """Return the unwrapped phase of the envelope that the traces share, and its weight."""
    usual = np.sqrt(np.median(weights, axis=-1, keepdims=True))
    smooth = ndimage.uniform_filter1d(values * np.minimum(divide(weights, usual), usual), 3)
    traces = np.linalg.eigh(smooth @ smooth.conj().T)[1][:, -1]
    envelope = traces.conj() @ smooth
    return np.unwrap(np.angle(envelope)), power(envelope)


def _refine(
    rows: Array, live: Array, phase: Array, orders: Array, hop: int, basis: Array
) -> tuple[Array, float]:
    """Take Gauss-Newton steps on all harmonics. Return the phase, and how well it did."""
    for _ in range(2):
        values, weights = _amplitudes(Demodulator(phase, orders, hop), rows, live)
        steady = _mean(values, weights)
        ratios = power(steady) * weights.sum(axis=-1, keepdims=True) / _OVERLAP
        weights = weights * (ratios > _SURE)
        slopes = orders[:, None, None] * steady
        precision = (weights * power(slopes)).sum(axis=(0, 1))
        errors = divide((weights * (values * slopes.conj()).imag).sum(axis=(0, 1)), precision)
        phase = phase + basis @ _fit_drift(basis[hop::hop], errors, precision)
    return phase, float(np.log1p(ratios).sum())


def _fit_drift(basis: Array, angles: Array, precision: Array) -> Array:
    """Fit as many leading terms of the `basis` as the Bayesian information criterion allows."""
    roots = np.sqrt(divide(precision, precision.max()))
    q, r = np.linalg.qr(basis * roots[:, None])
    projections = q.T @ (angles * roots)
    misfits = np.sum((angles * roots) ** 2) - np.cumsum(projections**2)
    n = len(angles) / _OVERLAP
    costs = n * np.log(misfits.clip(1e-12)) + 2 * np.log(n) * np.arange(len(misfits))
    count = min(2 + int(costs[1:].argmin()), len(costs)) if len(costs) > 1 else 1
    terms = np.linalg.lstsq(r[:count, :count], projections[:count], rcond=1e-6)[0]
    return np.pad(terms, (0, basis.shape[1] - count))


def _envelopes(values: Array, weights: Array, shapes: Array) -> Array:
    """Fit the `shapes` to each harmonic on each trace, as far as they stand above the rest."""
    # Gram-Schmidt under each trace's weights makes the terms independent.
    gram = np.einsum("htf,af,bf->htab", weights, shapes, shapes, optimize=True)
    gram += (1e-9 * gram[..., :1, :1] + 1e-100) * np.eye(len(shapes))
    whitening = np.linalg.inv(np.linalg.cholesky(gram))
    terms = (whitening @ ((weights * values) @ shapes.T)[..., None])[..., 0]
    ratios = power(terms) / _OVERLAP

    gains = _garrote(ratios, _SURE)
    steady = ratios[..., 0]
    nearby = running_quantile(steady.T, 0.5, _NEARBY_TRACES).T if steady.shape[1] > 1 else steady
    has_hum = (np.maximum(steady, 2 * nearby) > 2 * _SURE).any(axis=0)
    likely = _garrote(np.maximum(nearby, steady / 2), _LIKELY)
    gains[..., 0] = np.where(has_hum, np.maximum(gains[..., 0], likely), 0)
    # An envelope may vary, but only by a small part of its mean.
    gains[..., 1:] *= steady[..., None] > _LIKELY * ratios[..., 1:]
    return (whitening.swapaxes(-1, -2) @ (gains * terms)[..., None])[..., 0]


def _garrote(ratios: Array, threshold: float) -> Array:
    return 1 - (threshold / np.maximum(ratios, threshold)) ** 2
