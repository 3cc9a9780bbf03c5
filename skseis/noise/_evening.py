"""Making the channels of a record alike, so that one field of noise describes what is left."""

from dataclasses import dataclass

import numpy as np

from skseis._signal.dc_bias import trace_bias
from skseis._signal.frames import Frames
from skseis._signal.robust import running_quantile
from skseis._signal.sampling import oversampling
from skseis._traces.amplitudes import unit_scale
from skseis._traces.filtered_mutes import unrecorded_samples
from skseis._traces.mutes import flat_starts, is_sparse
from skseis._typing import Array
from skseis.noise._bursts import cut_bursts
from skseis.noise._channels import even_out_channels, fill_dead_traces, first_trust
from skseis.noise._coupling import Coupling, measure_coupling

USUAL_WINDOW = 64  # samples: some seven periods, unless the signal is oversampled
# With this peak, float32 holds the fourth powers of the loudest and of the quietest samples.
_PEAK = 2.0**16
_PLAIN_BIAS = (
    0.5  # of a trace's median deviation: a smaller DC bias is just noise at zero frequency
)
_MANY_TRACES = 0.25  # if this share has a plain DC bias, the small ones are DC biases too
_PHYSICAL = 3.0  # times the traces' own DC biases: their running median is only a third of them
_NEARBY_TRACES = 15
_FAINT = 0.15  # of the amplitude of its quieter neighbours: such a channel is not coupled at all


@dataclass
class EvenRecord:
    """A record with its DC biases, statics, coupling, noisy channels and bursts taken out.

    Attributes
    ----------
    traces : ndarray of float32
        In units of `scale`. Dead traces hold what their neighbours predict.
    aligned : ndarray of float32
        The same with the noise of channels and bursts still in.
    muted : ndarray of bool
        The samples that were not recorded.
    rim : ndarray of bool
        Those of them that are not zero, since a filter has spilled into them.
    window : int
        The samples in a window of analysis.
    bias : ndarray of shape (..., n_traces, 1)
        The DC biases that count as noise, in the units of the data.
    channels : ndarray or None
        See `NoiseModel`.
    """

    traces: Array
    aligned: Array
    muted: Array
    rim: Array
    scale: float
    window: int
    bias: Array
    coupling: Coupling | None = None
    channels: Array | None = None

    def subtract(self, noise: Array, X: Array) -> Array:
        """Return the record `X` less the `noise` found in `traces`, and less its uneven noise.

        Only what is removed passes through float32 and through the statics.
        """
        total = self.aligned - self.traces
        total += noise
        if self.coupling is not None:
            total = self.coupling.put_back(total * ~self.muted)
        removed = total.astype(X.dtype, copy=False)
        removed *= self.scale
        removed[self.muted] = 0
        if self.bias.any():
            removed += self.bias * (X != 0)  # a mute may have been given the DC bias too
        removed[self.rim] = noise[self.rim].astype(X.dtype) * self.scale
        return X - removed


def even_out(
    X: Array, window: int | None, *, uneven: bool, by_frequency: bool = True
) -> EvenRecord:
    """Even out `X`. Its channels are taken to be alike already, unless `uneven`.

    Without `by_frequency`, a channel differs from the others in its level of noise alone.
    """
    muted = unrecorded_samples(X)
    muted |= _faint_traces(X, muted)[..., None]
    rim = muted & (X != 0)
    muted |= flat_starts(X)
    bias, own_bias = _offsets(X, muted)
    centred = X
    if bias.any():
        centred = X - bias[..., None].astype(X.dtype) * ~muted
        muted |= ~(centred * ~muted).any(axis=-1, keepdims=True)  # a flat line is a dead trace
    is_filled = ~muted | rim
    if not is_filled.all():
        centred = centred * is_filled
    scale = max(unit_scale(centred) / _PEAK, float(np.finfo(X.dtype).tiny))
    traces = (centred / scale).astype(np.float32, copy=False)
    window = window or USUAL_WINDOW * oversampling(traces)
    record = EvenRecord(
        traces, traces, muted, rim, scale, window, (uneven * own_bias[..., None]).astype(X.dtype)
    )
    if X.shape[-2] < 3 or muted.all():
        return record

    frames, short_frames = (Frames(X.shape[-1], length) for length in (window, window // 2))
    if uneven:
        spectra, live = frames.analyse(traces), frames.live_share(muted)
        trust = first_trust(spectra, live)
        if by_frequency and not is_sparse(muted):
            record.coupling = measure_coupling(spectra, trust, live, frames)
        if record.coupling is not None:
            record.aligned = record.coupling.take_out(traces) * is_filled
            spectra = frames.analyse(record.aligned)
            trust = first_trust(spectra, live)
        chosen, evened, excess = even_out_channels(spectra, trust, live, by_frequency)
        record.channels = scale * np.sqrt(excess)
        traces = record.aligned.copy()
        traces[chosen] = frames.synthesise(evened) * is_filled[chosen]
        gains = None if record.coupling is None else record.coupling.gains
        traces = cut_bursts(traces, muted, short_frames, gains)
    record.traces = fill_dead_traces(traces, muted, short_frames)
    return record


def _faint_traces(X: Array, muted: Array) -> Array:
    """Mark the traces that are dead but for the hiss of their electronics."""
    is_live = ~muted.all(axis=-1)
    is_faint = np.zeros_like(is_live)
    if np.count_nonzero(is_live) >= _NEARBY_TRACES:
        ranges = np.ptp(X / unit_scale(X), axis=-1)[is_live]
        is_faint[is_live] = ranges < _FAINT * running_quantile(ranges, 0.25, _NEARBY_TRACES)
    return is_faint


def _offsets(X: Array, muted: Array) -> tuple[Array, Array]:
    """Return the DC bias to take off each trace, and how much of that is noise.

    One that continues from trace to trace, and far outweighs the rest, is no recorder's doing:
    the data is a velocity, an impedance or an envelope.
    """
    bias, deviations = trace_bias(X, muted)
    is_live, shared = ~muted.all(axis=-1), np.zeros_like(bias)
    if not is_live.any():
        return bias, bias
    shared[is_live] = running_quantile(bias[is_live], 0.5, _NEARBY_TRACES)
    own = bias - shared
    plain = own * (np.minimum(np.abs(own), np.abs(bias)) > _PLAIN_BIAS * deviations)
    if np.quantile((np.abs(bias) - _PLAIN_BIAS * deviations)[is_live], 1 - _MANY_TRACES) <= 0:
        return plain, plain
    is_physical = np.abs(shared).sum() > _PHYSICAL * np.abs(own).sum()
    return (shared + plain, plain) if is_physical else (bias, bias)
