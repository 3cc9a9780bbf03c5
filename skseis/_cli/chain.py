"""The chain of estimators that the options describe."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from sklearn.pipeline import Pipeline

import skseis
from skseis._auto.screening import STAGES
from skseis._cli.messages import note
from skseis._cli.methods import METHODS, Method
from skseis._cli.settings import parameter_paths, parse_setting, paths_named, unknown_setting
from skseis._traits import traits_of
from skseis._typing import PerAxis

_SEED = 0


@dataclass
class Choice:
    """One method of a chain. `given` holds the parameters that the user set.

    Its `label` in the Pipeline is its name, with a number if the method is repeated.
    """

    name: str
    label: str
    estimator: Any
    given: dict[str, Any]

    def __str__(self) -> str:
        settings = ", ".join(f"{name}={value}" for name, value in self.given.items())
        return f"{self.name} ({settings})" if settings else self.name

    def set(self, name: str, value: Any) -> None:
        """Set a parameter by the name that the user knows it by."""
        paths = [parameter_paths(self.estimator)[name]]
        if name in ("n_threads", "random_state"):
            paths = list(paths_named(self.estimator, name))
        self.estimator.set_params(**dict.fromkeys(paths, value))
        self.given[name] = value


def choose_methods(
    methods: Sequence[tuple[str, Method]],
    settings: Sequence[str],
    dt: float | None,
    window: PerAxis | None = None,
    finish: Callable[[list[Choice]], None] = lambda steps: None,
) -> list[Choice]:
    """Build the named methods, seeded, with the file's sample interval and the user's settings.

    `finish` applies other options, before the settings that have no effect are warned of.
    """
    steps: list[Choice] = []
    for name, method in methods:
        repeats = sum(step.name == name for step in steps)
        label = f"{name} {repeats + 1}" if repeats else name
        steps.append(Choice(name, label, build(name, method, dt, window), {}))
    for setting in map(parse_setting, settings):
        takers = [
            step
            for step in steps
            if (setting.is_for(step.name) or setting.method == step.label.replace(" ", ""))
            and setting.name in parameter_paths(step.estimator)
        ]
        takers = [step for step in takers if step.name == setting.method] or takers
        if not takers:
            raise unknown_setting(setting, [(step.name, step.estimator) for step in steps])
        for step in takers:
            step.set(setting.name, setting.value)
    finish(steps)
    for step in steps:
        idle, paths = traits_of(step.estimator).idle, parameter_paths(step.estimator)
        for name in step.given:
            if paths[name] in idle and name != "n_threads":
                note(f"warning: {name} has no effect on {step.name}: {idle[paths[name]]}.")
    return steps


def chain_of(steps: Sequence[Choice]) -> Pipeline:
    """Join the steps."""
    return Pipeline([(step.label, step.estimator) for step in steps])


def tuning_grid(steps: Sequence[Choice]) -> dict[str, Sequence[Any]]:
    """Return what each method suggests trying, less what the user set."""
    grid: dict[str, Sequence[Any]] = {}
    for step in steps:
        offered = traits_of(step.estimator).within(step.label).grid
        own = {path: v for path, v in offered.items() if path.rpartition("__")[2] not in step.given}
        if not own:
            reason = "its grid is all set" if offered else "it has nothing that a score can choose"
            note(f"--tune leaves {step} as it is: {reason}.")
        grid |= own
    return grid


def build(name: str, method: Method, dt: float | None, window: PerAxis | None = None) -> Any:
    """Make the estimator of a method."""
    estimator_class = getattr(skseis, method.estimator)
    arguments = {"coder": getattr(skseis, method.coder)()} if method.coder else {}
    if estimator_class is skseis.AutoDenoiser:  # windows would be too small for coherent noise
        stages = {name: stage(dt) for name, stage in STAGES.items()}
        denoiser = build("patch", METHODS["patch"], dt, window)
        return estimator_class(dt, denoiser=denoiser, random_state=_SEED, **stages)
    if "dt" in inspect.signature(estimator_class).parameters:
        if dt is None:
            raise ValueError(
                f"The file gives no sample interval, which {name} needs: add it in seconds, as in "
                "--dt 0.004."
            )
        arguments["dt"] = dt
    estimator = estimator_class(**arguments)
    if window is not None:
        estimator = skseis.WindowedFilter(estimator, window)
    return estimator.set_params(**dict.fromkeys(paths_named(estimator, "random_state"), _SEED))
