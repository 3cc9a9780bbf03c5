"""The chain of estimators that the options describe: building it, and running it on a block."""

import inspect
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone

import skseis
from skseis._cli.methods import Method
from skseis._cli.settings import parameter_paths, parse_setting, paths_named, unknown_setting
from skseis._core.typing import Array, PerAxis
from skseis.io._traces import TraceFile

_SEED = 0


@dataclass
class Step:
    """One method of a chain. `given` holds the parameters that the user set."""

    name: str
    method: Method
    estimator: Any
    given: dict[str, Any]

    def __str__(self) -> str:
        settings = ", ".join(f"{name}={value}" for name, value in self.given.items())
        return f"{self.name} ({settings})" if settings else self.name

    @property
    def refits(self) -> bool:
        """Whether each block needs a fit of its own. A window does its own fitting."""
        return self.method.refits and not isinstance(self.estimator, skseis.WindowedFilter)

    def set(self, name: str, value: Any) -> None:
        """Set a parameter by the name that the user knows it by."""
        paths = [parameter_paths(self.estimator)[name]]
        if name in ("n_threads", "random_state"):
            paths = list(paths_named(self.estimator, name))
        self.estimator.set_params(**dict.fromkeys(paths, value))
        self.given[name] = value

    def apply(self, block: Array) -> Array:
        """Filter one gather or block."""
        if not block.any():
            return block
        if self.refits:
            return clone(self.estimator).fit_transform(block)
        return self.estimator.transform(block)


def make_steps(
    methods: Sequence[tuple[str, Method]],
    settings: Sequence[str],
    source: TraceFile,
    window: PerAxis | None = None,
) -> list[Step]:
    """Build the named methods, seeded, with the file's sample interval and the user's settings."""
    steps = [
        Step(name, method, _build(name, method, source, window), {}) for name, method in methods
    ]
    for setting in map(parse_setting, settings):
        takers = [
            step
            for step in steps
            if setting.method in ("", step.name) and setting.name in parameter_paths(step.estimator)
        ]
        if not takers:
            raise unknown_setting(setting, [(step.name, step.estimator) for step in steps])
        for step in takers:
            step.set(setting.name, setting.value)
    return steps


def apply_steps(steps: Sequence[Step], block: Array, place: str) -> Array:
    """Run the chain on a block, which errors call `place`."""
    for step in steps:
        with blaming(step, place):
            block = step.apply(block)
            if not np.isfinite(block).all():
                raise ValueError("the result overflowed. Scale the amplitudes down.")
    return block


@contextmanager
def blaming(step: Step, place: str = "") -> Iterator[None]:
    """Say in an error which method raised it, and on what."""
    try:
        yield
    except (ValueError, TypeError) as error:
        # A TypeError is the user's doing only if the user gave a value.
        if isinstance(error, TypeError) and not step.given:
            raise
        notes = "".join(f" {note}" for note in getattr(error, "__notes__", []))
        raise ValueError(f"{step}{f' on {place}' if place else ''}: {error}{notes}") from error


def _build(name: str, method: Method, source: TraceFile, window: PerAxis | None) -> Any:
    estimator_class = getattr(skseis, method.estimator)
    arguments = {"coder": getattr(skseis, method.coder)()} if method.coder else {}
    if "dt" in inspect.signature(estimator_class).parameters:
        if source.layout.dt is None:
            raise ValueError(
                f"{source.name} gives no sample interval, which {name} needs: add it in seconds, "
                "as in --dt 0.004."
            )
        arguments["dt"] = source.layout.dt
    estimator = estimator_class(**arguments)
    if window is not None:
        estimator = skseis.WindowedFilter(estimator, window)
    return estimator.set_params(**dict.fromkeys(paths_named(estimator, "random_state"), _SEED))
