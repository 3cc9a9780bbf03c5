"""What a diagnosis says of each kind of noise."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from skseis._core.amplitudes import piece_power, unit_scale
from skseis._core.typing import Array
from skseis._signal.robust import divide
from skseis.noise import NoiseModel

RANDOM = ("bad channels", "random noise")
_GAIN_WINDOW = 64  # samples
_BAD = 2.0  # times the variance that all channels have: a bad one adds more than this


@dataclass(frozen=True)
class Finding:
    """One kind of noise that was found.

    Attributes
    ----------
    share : float
        Its share of the energy under automatic gain, so that first breaks do not hide it. For bad
        channels and random noise, that is the energy left once coherent noise is removed.
    detail : str
        Its frequency, velocity, level or number of traces, in words.
    removed_by : str
        Empty if it is removed. For what may be signal, the `kind` under which it would be.
    """

    share: float
    detail: str
    removed_by: str = ""

    def describe(self, setting: str = 'kind="{}"') -> str:
        """Return it in words, with the `setting` that removes it written in this form."""
        share = f"{self.share:.0%}" if self.share >= 0.01 else "under 1%"
        remedy = f"; kept, but {setting.format(self.removed_by)} removes it" * bool(self.removed_by)
        return f"{self.detail}: {share} of the energy after gain{remedy}"


Findings = dict[str, Finding]


def finding_rows(findings: Findings, setting: str) -> dict[str, str]:
    """Return the rows of a table, with any remedy written in the form of this `setting`."""
    return {name.capitalize(): finding.describe(setting) for name, finding in findings.items()}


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
    if model.channels is not None:
        own = np.square(model.channels / scale).mean(axis=-1)
        if (is_bad := own > _BAD * variances).any():
            shares = gained_shares((scale * np.sqrt(own * is_bad))[..., None] * (X != 0), X)
            detail = f"{is_bad.sum():,} of the {len(shares):,} traces measured"
            findings["bad channels"] = Finding(float(shares.mean()), detail)
    if variances.any():
        level = scale * np.sqrt(np.median(variances[variances > 0]))
        findings["random noise"] = Finding(
            float(gained_shares(levels, X).mean()), f"rms {level:.3g}"
        )
    return findings


@dataclass
class FindingCounts:
    """The findings in the gathers or blocks of a file, counted in fixed memory."""

    counts: Counter[str] = field(default_factory=Counter)
    _totals: dict[str, float] = field(default_factory=dict)
    _worst: Findings = field(default_factory=dict)

    def add(self, findings: Findings) -> None:
        """Count one gather or block."""
        for name, finding in findings.items():
            self.counts[name] += 1
            self._totals[name] = self._totals.get(name, 0) + finding.share
            self._worst[name] = max(self._worst.get(name, finding), finding, key=lambda f: f.share)

    def pooled(self, n_blocks: int, unit: str) -> Findings:
        """Return each kind with its mean share where it was found, and the details of the worst."""
        return {
            name: replace(
                worst,
                share=self._totals[name] / self.counts[name],
                detail=worst.detail
                + f", in {self.counts[name]:,} of {n_blocks:,} {unit}" * (n_blocks > 1),
            )
            for name, worst in self._worst.items()
        }
