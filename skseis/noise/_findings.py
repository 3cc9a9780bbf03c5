"""Measuring what was found: shares under automatic gain, bad channels and random noise."""

from dataclasses import replace

import numpy as np

from skseis._findings import Finding, Findings
from skseis._signal.robust import divide
from skseis._traces.amplitudes import piece_power, unit_scale
from skseis._typing import Array
from skseis.noise._model import NoiseModel

RANDOM = ("bad channels", "reversed channels", "random noise")
_GAIN_WINDOW = 64  # samples


def gained_shares(part: Array, X: Array) -> Array:
    """Return the share that a `part` has of each live trace of `X`, under automatic gain."""
    scale = unit_scale(X)
    own, whole = (piece_power(values / scale, _GAIN_WINDOW) for values in (part, X))
    counts = np.count_nonzero(whole, axis=-1)
    return divide(own, whole).clip(max=1).sum(axis=-1)[counts > 0] / counts[counts > 0]


def random_findings(model: NoiseModel | None, X: Array) -> Findings:
    """Describe the bad channels and the random noise in a `model` of the noise of `X`."""
    if model is None or model.shape != X.shape or not X.any():
        return {}
    findings, scale = {}, unit_scale(X)
    levels = replace(model, channels=None).local_std()
    variances = divide(np.square(levels / scale).sum(axis=-1), np.count_nonzero(levels, axis=-1))
    of_all = f"of {np.count_nonzero(X.any(axis=-1)):,} traces"
    if model.channels is not None and (bad := model.bad_channels):
        own = np.zeros(X.shape[:-1])
        own.flat[list(bad)] = np.square(model.channels / scale).mean(axis=-1).flat[list(bad)]
        share = gained_shares((scale * np.sqrt(own))[..., None] * (X != 0), X).mean()
        findings["bad channels"] = Finding(float(share), f"{len(bad):,} {of_all}", traces=bad)
    if turned := model.reversed_channels:
        detail = f"{len(turned):,} {of_all}, kept with the polarity that they have"
        share = len(turned) / np.count_nonzero(X.any(axis=-1))
        findings["reversed channels"] = Finding(share, detail, traces=turned)
    if variances.any():
        level = scale * np.sqrt(np.median(variances[variances > 0]))
        detail = f"rms {level:.3g}, measured {model.evidence}"
        findings["random noise"] = Finding(float(gained_shares(levels, X).mean()), detail)
    return findings
