"""The estimator that diagnoses a record and chains the filters for it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from skseis._auto.screening import KINDS, RUNS_UNDER, STAGES, Screening
from skseis._auto.stationary import SteadyNoiseFilter
from skseis._chains import Link
from skseis._checks.parameters import check_choice, check_float, is_auto
from skseis._findings import Findings, followed_by
from skseis._random.patch import PatchDenoiser
from skseis._reconstruct import reconstruct
from skseis._signal.tiling import side_by_side
from skseis._traces.piece import Piece
from skseis._traits import STRENGTHS, Traits, traits_of
from skseis._typing import Array, Seed
from skseis.base import Filter
from skseis.noise import estimate_noise
from skseis.noise._estimate import WHERE_SAMPLED
from skseis.noise._findings import random_findings
from skseis.noise._model import BEFORE_ARRIVALS


class AutoDenoiser(Filter):
    """Find the kinds of noise in a record, and chain the filters that they need.

    Unasked, it removes only what cannot be signal: hum, swell, bad channels and random noise.
    Other noise is reported, with the `kind` that removes it. A stage whose removed part proves
    to be signal is skipped, with a warning. On random noise alone its result is that of
    `PatchDenoiser`.

    Random noise is learned in `fit`. Coherent noise differs from shot to shot, so `transform`
    looks for it anew. Both take ``offsets=`` in metres, which serve for the noise of shots.

    Parameters
    ----------
    dt : float or None
        The sample interval in seconds. With None it cannot look for hum, swell or ground roll.
    kind : {"auto", "land", "marine", "das", "stack"}, default="auto"
        The kind of record. "land" also removes ground roll and air blast, "marine" the shots of
        other vessels, "das" the common mode and all stationary noise, and "stack" footprint.
    strength : float, default=1.0
        Multiplies the level of random noise: above 1 removes more, below 1 keeps more signal.
    denoiser : estimator, optional
        The filter for random noise; a `PatchDenoiser` by default. A clone is fitted, with its own
        ``strength`` multiplied by this one.
    hum, ground_roll, swell : estimator, optional
        A `HumFilter`, a `GroundRollFilter` and a `TimeFrequencyMedianFilter`, whose settings those
        stages then use.
    random_state : int, RandomState or Generator, optional
        Seeds the learning.
    n_threads : int, optional
        Threads to use; all available cores by default. The result does not depend on it.

    Attributes
    ----------
    pipeline_ : sklearn.pipeline.Pipeline
        The fitted filters that the data seen in `fit` needed. Take it out to edit or reuse it.
    findings_ : dict
        What was found there, among "hum", "swell", "ground roll", "air blast", "interference",
        "multiples", "footprint", "common mode", "bad channels" and "random noise". Each has its
        ``share`` of the energy under automatic gain, a ``detail`` in words, and ``removed_by``:
        empty if it is removed, or else the `kind` or the filter that would.

    See Also
    --------
    PatchDenoiser, HumFilter, TimeFrequencyMedianFilter, GroundRollFilter, CommonModeFilter
    transform_file : Runs it on a file, and counts the gathers that have each kind of noise.

    Examples
    --------
    >>> from skseis import AutoDenoiser
    >>> from skseis.datasets import add_hum, add_noise, make_gather
    >>> noisy = add_noise(make_gather((64, 400), random_state=0), 5, random_state=0)
    >>> auto = AutoDenoiser(0.004).fit(add_hum(noisy, 0, dt=0.004, random_state=0))
    >>> list(auto.findings_), list(auto.pipeline_.named_steps)
    (['hum', 'random noise'], ['humfilter', 'patchdenoiser'])
    """

    def __init__(
        self,
        dt: float | None,
        *,
        kind: Literal["auto", "land", "marine", "das", "stack"] = "auto",
        strength: float = 1.0,
        denoiser: Any = None,
        hum: Any = None,
        ground_roll: Any = None,
        swell: Any = None,
        random_state: Seed = None,
        n_threads: int | None = None,
    ) -> None:
        self.dt = dt
        self.kind = kind
        self.strength = strength
        self.denoiser = denoiser
        self.hum = hum
        self.ground_roll = ground_roll
        self.swell = swell
        self.random_state = random_state
        self.n_threads = n_threads

    def _traits(self) -> Traits:
        traits = Traits(grid={"strength": STRENGTHS})
        if self.denoiser is not None:
            traits = traits_of(self.denoiser).within("denoiser")
        idle = {
            path: f"it takes kind {' or '.join(kinds)} to run that stage"
            for name, kinds in RUNS_UNDER.items()
            for path in self.get_params()
            if path.startswith(f"{name}__") and self.kind not in kinds
        }
        idle |= traits.idle
        # Each of its filters is scored and guarded for itself.
        return replace(traits, removes="", headers=("offsets",), idle=idle, guarded=False)

    def _fit(self, X: Array, offsets: Array | None = None) -> None:
        screening, denoiser, *others = self._new_stages()
        screened = np.asarray(screening.fit_transform(X, offsets=offsets))
        for stage in denoiser, *others:  # the others learn nothing from their input
            stage.fit(screened, None)
            self._stage_learned(stage, screened)

    def _fit_transform(self, X: Array, offsets: Array | None = None) -> Array:
        screening, *others = self._new_stages()
        data = screened = np.asarray(screening.fit_transform(X, offsets=offsets))
        for stage in others:
            if traits_of(stage).role == "filter":
                data = np.asarray(stage.fit_transform(data))
            else:
                data = reconstruct(stage.fit(data, None), data)
            self._stage_learned(stage, screened)
        return data

    def _transform(self, X: Array, offsets: Array | None = None) -> Array:
        screening, *others = self._stages
        data = np.asarray(screening.transform(X, offsets=offsets))
        for stage in others:
            data = reconstruct(stage, data)
        return data

    # The next three methods let files and batches run it stage by stage: see `_run.steps.Staged`.

    def _links(self, *, unfitted: bool) -> list[Link]:
        screening, denoiser, *others = self._new_stages() if unfitted else self._stages
        return [
            Link("screening", "screening__", screening),
            Link("", "" if self.denoiser is None else "denoiser__", denoiser),
            *(Link("last stage", "last__", stage) for stage in others),
        ]

    def _stage_learned(self, stage: Any, X: Array) -> None:
        if stage is self._stages[1]:
            self._sum_up(X)

    def _diagnose(self, pieces: Sequence[Piece], **facts: Any) -> tuple[list[Findings], Findings]:
        screening = self._screening().set_params(**facts)
        screening.fit(np.zeros((1, pieces[0].values.shape[-1])))
        screened, findings = zip(
            *(screening.inspect(piece.values, offsets=piece.offsets) for piece in pieces),
            strict=True,
        )
        rest = side_by_side(list(screened))
        return list(findings), random_findings(estimate_noise(rest), rest)

    def _new_stages(self) -> list[Any]:
        """Make and keep the unfitted stages: screening, the denoiser, and any after it."""
        check_choice(self.kind, "kind", KINDS)
        strength = check_float(self.strength, "strength", above=0)
        self._stages = [self._screening(), self._denoiser(strength)]
        if self.kind == "das":
            self._stages.append(SteadyNoiseFilter(strength=strength, n_threads=self.n_threads))
        return self._stages

    def _screening(self) -> Screening:
        stages = {name: getattr(self, name) for name in STAGES}
        return Screening(self.dt, self.kind, self.n_threads, **stages)

    def _denoiser(self, strength: float) -> Any:
        if isinstance(self.denoiser, type) or not (
            self.denoiser is None or hasattr(self.denoiser, "fit")
        ):
            raise ValueError(
                f"denoiser={self.denoiser!r} is not valid: pass an instance of a filter, such as "
                "PatchDenoiser()."
            )
        denoiser = PatchDenoiser() if self.denoiser is None else clone(self.denoiser)
        for path, value in denoiser.get_params().items():
            name = path.rpartition("__")[2]
            if name == "strength":
                denoiser.set_params(**{path: strength * check_float(value, name, above=0)})
            elif name == "noise" and self.kind == "land" and is_auto(value):
                denoiser.set_params(**{path: WHERE_SAMPLED})
            elif name in ("random_state", "n_threads") and value is None:
                denoiser.set_params(**{path: getattr(self, name)})
        return denoiser

    def _sum_up(self, X: Array) -> None:
        """Set the public attributes, once the denoiser has been fitted on the screened `X`."""
        screening, denoiser, *others = self._stages
        self.n_features_in_ = X.shape[-1]
        model = getattr(denoiser, "noise_", None)
        is_done = screening.is_stack or getattr(model, "evidence", "") == BEFORE_ARRIVALS
        for stage in others:
            stage.set_params(is_needed=not is_done)
        self.pipeline_ = make_pipeline(*screening.filters_, denoiser, *others)
        self.findings_ = followed_by(screening.findings_, random_findings(model, X))
