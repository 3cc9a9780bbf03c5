"""The last stage of the automatic chain on a fibre: removing stationary noise."""

import numpy as np
from scipy import fft, ndimage

from skseis._accel.threads import thread_map
from skseis._auto.chain import NOTICEABLE, skip
from skseis._auto.evidence import WITH_SOURCE
from skseis._auto.flat_events import flat_part, unlike_common_mode
from skseis._checks.callers import warn
from skseis._checks.parameters import check_float
from skseis._findings import Finding, Findings
from skseis._signal.frames import Frames, power, sine_taper
from skseis._signal.robust import row_quantile
from skseis._signal.sampling import oversampling
from skseis._traces.amplitudes import muted_samples, piece_power, unit_scale
from skseis._traits import Traits
from skseis._typing import Array
from skseis.base import Filter
from skseis.noise._findings import gained_shares

_CHANNELS, _FRAME = 64, 32
_FEWEST_FRAMES = 8  # fewer cannot tell stationary noise from an event
_SMOOTHING = (0.7, 0.5, 0.7)  # of the power, in wavenumbers, frames and frequencies
_QUIET = 0.15  # the quantile over time that an event and its coda leave alone
_PEAKS = 4.5  # times that quantile: twice the mean of such smoothed noise, which it seldom exceeds
_CALM_FRAMES, _CALM_MARGIN = 2, 1.5  # in steady noise, that quantile is well below this bound
_NEARBY, _QUIETEST = 5, 1e-8  # channels, and 80 dB in power
_STRETCHES, _CODA = 12, 1.8  # in power: the noise of recorded fibres strays by less
_ABSENT, _MANY = 4.0, 1 / 3  # in power, and a share of the traces
_TINY = np.float32(1e-30)


class SteadyNoiseFilter(Filter):
    """Remove stationary noise, coherent or not, by a Wiener filter in local f-k spectra.

    The noise at each place, wavenumber and frequency is a low quantile of the power over time.
    So events must come and go, as they do on a fibre, and not fill the record as reflections do.
    A gather stays as it is if it starts in an event, or if what lasts is not there at the start.

    Parameters
    ----------
    strength : float, default=1.0
        Multiplies the noise level.
    is_needed : bool, default=True
        Whether to act. It is not needed after a denoiser that measured the noise in a silence.
    n_threads : int, optional
        Threads to use; all available cores by default. The result does not depend on it.
    """

    _keeps_to_noise = True
    _removes_waves = True  # so a removed part that continues across traces is no sign of leakage

    def __init__(
        self, *, strength: float = 1.0, is_needed: bool = True, n_threads: int | None = None
    ) -> None:
        self.strength = strength
        self.is_needed = is_needed
        self.n_threads = n_threads

    def _traits(self) -> Traits:
        return Traits("random")

    def _fit(self, X: Array) -> None:
        check_float(self.strength, "strength", above=0)

    def _transform(self, X: Array) -> Array:
        if not self.is_needed:
            return X
        if X.shape[-1] < (fewest := (_FEWEST_FRAMES + 2) * _FRAME // 2):
            warn(f"It takes {fewest} samples to tell what lasts on a fibre, so that noise stays.")
            return X
        result, scale = X.copy(), unit_scale(X)
        for gather in result.reshape(-1, *X.shape[-2:]):
            rows = (gather / scale).astype(np.float32)
            if _starts_loud(rows):
                skip("stationary noise", "the record starts louder than it goes on, as a coda does")
            elif objection := _unlike_noise(noise := self._noise(rows), rows):
                skip("stationary noise", objection)
            else:
                gather -= scale * noise.astype(X.dtype)
        return result

    def _inspect(self, X: Array) -> tuple[Array, Findings]:
        """Do as `transform`, and also return how much went."""
        result = np.asarray(self.transform(X))
        share = float(gained_shares(X - result, X).mean())
        found = Finding(share, "waves and tones that are there all along")
        return result, {"stationary noise": found} if share > NOTICEABLE else {}

    def _noise(self, rows: Array) -> Array:
        levels = _channel_levels(rows)
        rows = rows / levels
        frames, hop = Frames(rows.shape[1], _FRAME * oversampling(rows)), _CHANNELS // 2
        margins = [(hop, hop + -len(rows) % hop), (0, 0)]
        padded, live = (
            np.pad(rows, margins),
            np.pad(frames.live_share(muted_samples(rows)), margins),
        )
        taper = sine_taper(_CHANNELS)[:, None, None]

        def noise_from(first: int) -> Array:
            run = slice(first, first + _CHANNELS)
            recorded = live[run].sum(axis=0)
            is_whole = recorded > 0.9 * recorded.max()
            if is_whole.sum() < _FEWEST_FRAMES:
                return np.zeros_like(padded[run])
            cells = fft.fft(taper * frames.analyse(padded[run]), axis=0)
            powers = ndimage.gaussian_filter(
                power(cells), _SMOOTHING, mode=("wrap", "reflect", "reflect")
            )
            noise = np.float32(self.strength**2) * _lasting(powers[:, is_whole])
            shares = noise / np.maximum(powers, noise + _TINY)
            return frames.synthesise(taper * fft.ifft(shares * cells, axis=0))

        total, firsts = np.zeros_like(padded), range(0, len(padded) - hop, hop)
        for first, noise in zip(
            firsts, thread_map(noise_from, firsts, self.n_threads), strict=True
        ):
            total[first : first + _CHANNELS] += noise
        return levels * total[hop : hop + len(rows)]


def _starts_loud(rows: Array) -> bool:
    """Tell whether the usual trace is plainly louder at the start than in its calmest stretches."""
    if not rows.any():
        return False
    powers = piece_power(rows[rows.any(axis=1)], -(-rows.shape[1] // _STRETCHES))
    usual = np.median(powers, axis=0)
    return bool(usual[:2].min() > _CODA * np.sort(usual[usual > 0])[:2].max(initial=0) > 0)


def _unlike_noise(noise: Array, rows: Array) -> str:
    """Return in words why what lasts is signal, as in a muted shot or among flat reflections."""
    is_live, length = rows.any(axis=1), -(-rows.shape[1] // (2 * _STRETCHES))
    if not is_live.any():
        return ""
    usual = np.median(piece_power(noise[is_live], length), axis=1)
    start = piece_power(rows[is_live], length)[:, 1]  # the first piece may be tapered
    if np.mean(usual > _ABSENT * start) > _MANY:
        return WITH_SOURCE
    flat = None if flat_part(noise) is None else flat_part(rows)
    return "" if flat is None else unlike_common_mode(rows, rows - flat)


def _channel_levels(rows: Array) -> Array:
    """Return smooth factors that keep a loud stretch of fibre from spilling into a quiet one."""
    powers = piece_power(rows, _FRAME)
    usual = np.nan_to_num(row_quantile(powers, 0.5, powers > 0), posinf=0)
    nearby = ndimage.median_filter(usual, _NEARBY, mode="nearest")
    return np.sqrt(nearby.clip(max(_QUIETEST * nearby.max(), 1e-24)), dtype=np.float32)[:, None]


def _lasting(powers: Array) -> Array:
    """Return the height of the noise in `powers` of shape (wavenumbers, frames, frequencies)."""
    quiet = row_quantile(powers.swapaxes(1, 2), _QUIET)[:, None]
    # A long coda raises even that, but not the frames before the event.
    shortfalls = (quiet / (powers + _TINY) ** 0.5).sum(axis=(0, 2))
    calmest = powers[:, np.argsort(shortfalls)[-_CALM_FRAMES:]].mean(axis=1, keepdims=True)
    return _PEAKS * np.minimum(quiet, _CALM_MARGIN * calmest)
