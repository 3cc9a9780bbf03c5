"""Trace equalisation: making the channels alike, so that one field of noise describes the rest."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skseis._accel.threads import thread_map
from skseis._signal.dc_bias import dc_bias
from skseis._signal.frames import Frames, power
from skseis._signal.grid import piece_means
from skseis._signal.robust import divide, row_quantile, running_quantile
from skseis._signal.sampling import oversampling
from skseis._signal.tiling import slabs
from skseis._traces.amplitudes import piece_power, unit_scale
from skseis._traces.filtered_mutes import unrecorded_samples
from skseis._traces.mutes import flat_starts, is_sparse
from skseis._typing import Array, Shape
from skseis.noise._budget import within_budget
from skseis.noise._bursts import cut_bursts
from skseis.noise._channels import Channels, fill_dead_traces
from skseis.noise._coupling import Coupling, measure_coupling
from skseis.noise._model import NoiseModel
from skseis.noise._sample import tapered_spectra

USUAL_WINDOW = 64  # samples: some seven periods, unless the signal is oversampled
# With this peak, float32 holds the fourth powers of the loudest and of the quietest samples.
_PEAK = 2.0**16
SHADOW = 0.05  # in power: chance alone dims two periods of noise to 0.2
_NEARBY_TRACES = 15
_MARGINS = (32, 4)  # of a slab, in traces of a line or lines of a cube: as far as neighbours count
_FAINT = 0.15  # of the amplitude of its quieter neighbours: such a channel is not coupled at all


@dataclass
class EvenRecord:
    """A record with its DC bias, statics, coupling, noisy channels and bursts taken out.

    Attributes
    ----------
    traces : ndarray of float32
        In units of `scale`. Dead traces hold what their neighbours predict.
    muted : ndarray of bool
        The samples that were not recorded.
    rim : ndarray of bool
        Those of them that are not zero, since a filter has spilled into them.
    window : int
        The samples in a window of analysis.
    bias : ndarray of shape (..., n_traces, 1)
        The DC bias that counts as noise, in the units of the data.
    steady, bursts : ndarray of float32, or 0
        What was taken from noisy channels, and in bursts, in units of `scale`.
    channels : ndarray or None
        See `NoiseModel`.
    roughness : float
        In a raw record, the share of the loudest signal that its neighbours fail to predict.
    """

    traces: Array
    muted: Array
    rim: Array
    scale: float
    window: int
    bias: Array
    coupling: Coupling | None = None
    steady: Array | float = 0.0
    bursts: Array | float = 0.0
    channels: Array | None = None
    roughness: float = 0.0
    n_threads: int | None = 1

    @property
    def reversed_channels(self) -> tuple[int, ...]:
        return tuple(np.flatnonzero(self.coupling.gains < 0).tolist()) if self.coupling else ()

    def subtract(self, noise: Array, X: Array, model: NoiseModel, strength: float) -> Array:
        """Return the record `X` less the `noise` found in `traces`, and less its uneven noise.

        All but the bursts is held to `strength` times the `model`. Only what is removed passes
        through float32 and through the statics.
        """
        noisy = noise + self.steady
        total = within_budget(
            noisy, self.muted, model, self.scale / strength, self.window, self.n_threads
        )
        total += self.bursts
        if self.coupling is not None:
            total = self.coupling.put_back(total * ~self.muted)
        removed = total.astype(X.dtype, copy=False)
        removed *= self.scale
        removed[self.muted] = 0
        if self.bias.any():
            removed += self.bias * ((X != 0) | ~self.muted)  # a mute may have the bias too
        removed[self.rim] = noise[self.rim].astype(X.dtype) * self.scale
        return X - removed


def centre(X: Array, *, keep_bias: bool = False, n_threads: int | None = 1) -> EvenRecord:
    """Find what was recorded, and take off its DC bias, which is noise unless it is to be kept."""
    muted = unrecorded_samples(X)
    muted |= _faint_traces(X, muted)[..., None]
    rim = muted & (X != 0)
    muted |= flat_starts(X)
    peak = unit_scale(X)
    bias, own_bias = (peak * part for part in dc_bias(X / peak, muted))
    centred = X
    if bias.any():
        centred = X - bias[..., None].astype(X.dtype) * ~muted
        muted |= ~(centred * ~muted).any(axis=-1, keepdims=True)  # a flat line is a dead trace
    if (muted & ~rim).any():
        centred = centred * (~muted | rim)
    scale = max(unit_scale(centred) / _PEAK, float(np.finfo(X.dtype).tiny))
    traces = (centred / scale).astype(np.float32, copy=False)
    own_bias = (own_bias * (not keep_bias))[..., None].astype(X.dtype)
    window = USUAL_WINDOW * oversampling(traces)
    return EvenRecord(traces, muted, rim, scale, window, own_bias, n_threads=n_threads)


def equalise(
    record: EvenRecord, is_silent: Array | None = None, *, may_alias: bool = False
) -> None:
    """Take the statics, the coupling, the noisy channels and the bursts out of a `record`.

    A channel has no more steady noise than it shows where the source `is_silent`.
    """
    cuts = slabs(record.traces.shape, _MARGINS[record.traces.ndim > 2])
    if len(cuts) == 1:
        return _equalise(record, is_silent, may_alias)

    def equalised(rows: slice) -> EvenRecord:
        traces, muted, rim = (a[rows] for a in (record.traces, record.muted, record.rim))
        part = replace(record, traces=traces, muted=muted, rim=rim)
        _equalise(part, None if is_silent is None else is_silent[rows], may_alias)
        return part

    parts = thread_map(equalised, [rows for rows, _ in cuts], record.n_threads)

    def joined(values: list[Any], otherwise: Any, tail: Shape) -> Any:
        if not any(map(np.ndim, values)):
            return otherwise
        return np.concatenate(
            [
                np.broadcast_to(
                    value if np.ndim(value) else np.float32(otherwise or 0),
                    (*part.traces.shape[:-1], *tail),
                )[own]
                for value, part, (_, own) in zip(values, parts, cuts, strict=True)
            ]
        )

    n_samples = record.traces.shape[-1:]
    for name in "traces", "steady", "bursts":
        setattr(record, name, joined([getattr(part, name) for part in parts], 0.0, n_samples))
    record.channels = joined([part.channels for part in parts], None, (record.window // 2 + 1,))
    if any(couplings := [part.coupling for part in parts]):
        delays = joined([each and each.delays for each in couplings], 0.0, ())
        record.coupling = Coupling(
            delays, joined([each and each.gains for each in couplings], 1.0, ())
        )


def _equalise(record: EvenRecord, is_silent: Array | None, may_alias: bool) -> None:
    traces, muted = record.traces, record.muted
    if traces.shape[-2] < 3 or muted.all():
        return
    is_filled = ~muted | record.rim
    frames, short_frames = (Frames(muted.shape[-1], record.window // n) for n in (1, 2))
    spectra, live = frames.analyse(traces), frames.live_share(muted)
    channels = Channels(spectra, live)
    if not is_sparse(muted):
        record.coupling = measure_coupling(spectra, channels.trust, live, frames)
    if record.coupling is not None:
        traces = record.coupling.take_out(traces) * is_filled
        channels = Channels(frames.analyse(traces), live)
    most = None if is_silent is None else _silent_spectra(traces, is_silent, frames)
    chosen, evened, excess = channels.even_out(most)
    record.channels = record.scale * np.sqrt(excess)
    even = traces
    if chosen.any():
        even = traces.copy()
        even[chosen] = frames.synthesise(evened) * is_filled[chosen]
        record.steady = traces - even
    gains = None if record.coupling is None else record.coupling.gains
    record.traces = cut_bursts(even, muted, short_frames, gains, is_silent is not None, may_alias)
    if record.traces is not even:
        record.bursts = even - record.traces


def fill_gaps(record: EvenRecord) -> None:
    """Put in each dead trace of a `record` what its neighbours predict."""
    if record.traces.shape[-2] >= 3 and not record.muted.all():
        frames = Frames(record.muted.shape[-1], record.window // 2)
        record.traces = fill_dead_traces(record.traces, record.muted, frames)


def _silent_spectra(X: Array, is_silent: Array, frames: Frames) -> Array:
    """Return each trace's spectrum in silence, lowered if automatic gain dims a part of that."""
    silent, shares = tapered_spectra(X, is_silent, frames)
    spectra = divide(power(silent).sum(axis=-2), shares.sum(axis=-1, keepdims=True))
    piece = frames.length // 4
    dimmest = np.where(piece_means(is_silent, piece) == 1, piece_power(X, piece), np.inf).min(-1)
    return (
        spectra
        * divide(dimmest.clip(max=1e30) / SHADOW, spectra.mean(axis=-1)).clip(max=1)[..., None]
    )


def _faint_traces(X: Array, muted: Array) -> Array:
    """Mark the traces that are dead but for the hiss of their electronics."""
    is_live = ~muted.all(axis=-1)
    is_faint = np.zeros_like(is_live)
    if np.count_nonzero(is_live) >= _NEARBY_TRACES:
        ranges = np.ptp(X / unit_scale(X), axis=-1)[is_live]
        is_faint[is_live] = ranges < _FAINT * running_quantile(ranges, 0.25, _NEARBY_TRACES)
    if is_faint.any():  # one that hears the noise as its neighbours do has only missed the signal
        powers = piece_power(X[is_live], USUAL_WINDOW // 2, unit_scale(X))
        quiet = row_quantile(powers, 0.1, powers > 0)
        is_faint[is_live] &= quiet < _FAINT * running_quantile(quiet, 0.25, _NEARBY_TRACES)
    return is_faint
