"""Pickles carry the version that wrote them, and older ones are brought up to date here."""

import re
import warnings
from collections.abc import Callable
from typing import Any

import skseis

State = dict[str, Any]

_KEY = "_skseis_version"
_UNSTAMPED = "0.2.0"  # or 0.1.0, whose pickles lack the attributes that 0.2.0 added


def _adding(**attributes: Any) -> Callable[[State], State]:
    return lambda state: attributes | state


def _without_recipe(state: State) -> State:
    return {name: value for name, value in state.items() if name != "_recipe"}


def _with_list_of_chains(state: State) -> State:
    if "_chains" in state:
        state["_chains_"] = [(form, *chain) for form, chain in state.pop("_chains").items()]
    state.pop("estimators_", None)
    return state


# The last release whose pickles need it, the name of a class or of its base, and the change.
# They run in this order.
MIGRATIONS: list[tuple[str, str, Callable[[State], State]]] = [
    ("0.2.0", "AdaptiveNoiseCanceller", _adding(_spans_mutes=False)),
    ("0.2.0", "HighPassFilter", _adding(_spans_mutes=False)),
    ("0.2.0", "TimeFrequencyMedianFilter", _adding(_spans_mutes=False)),
    ("0.2.0", "BandedICADeconvolver", _adding(reflectivity="inverse", _taper=1.0)),
    ("0.2.0", "BaseDictionary", _adding(_uses=0.0)),
    ("0.2.0", "KSVDDictionary", _adding(update="approximate")),
    ("0.2.0", "Layout", _adding(has_time_scalar=False)),
    ("0.2.0", "NoiseModel", _adding(evidence="from the f-k floor", reversed_channels=())),
    ("0.2.0", "EigensectionFilter", _adding(strength=1.0)),
    ("0.2.0", "FXDeconvolution", _adding(strength=1.0)),
    ("0.2.0", "MDLBestBasis", _adding(strength=1.0)),
    ("0.2.0", "RankReductionFilter", _adding(strength=1.0)),
    ("0.2.0", "CommonModeFilter", _adding(n_threads=None)),
    ("0.2.0", "GroundRollFilter", _adding(n_threads=None)),
    ("0.2.0", "HumFilter", _adding(n_threads=None)),
    ("0.2.0", "GroundRollFilter", _adding(delay=0.0)),
    ("0.2.0", "AutoDenoiser", _adding(hum=None, ground_roll=None, swell=None)),
    (
        "0.2.0",
        "Screening",
        _adding(hum=None, ground_roll=None, swell=None, delay=0, is_stack=False),
    ),
    ("0.2.0", "SteadyNoiseFilter", _adding(is_needed=True)),
    ("0.2.0", "Finding", _adding(traces=())),
    ("0.2.0", "FileSummary", _adding(blocks=(), gained_removed_share=None)),
    ("0.2.0", "PerGather", _with_list_of_chains),
    ("0.2.0", "PatchDenoiser", _without_recipe),
    ("0.2.0", "SeismicFile", _adding(_description=None)),
]


class Versioned:
    """The base of every class that users can pickle."""

    def __getstate__(self) -> State:
        return vars(self) | {_KEY: skseis.__version__}

    def __setstate__(self, state: State) -> None:
        state = dict(state)
        version = state.pop(_KEY, _UNSTAMPED)
        if _numbers(version) > _numbers(skseis.__version__):
            warnings.warn(
                f"This {type(self).__name__} was pickled by skseis {version}, but this is "
                f"{skseis.__version__}, so its results may be wrong: upgrade skseis.",
                stacklevel=2,
            )
        names = {cls.__name__ for cls in type(self).__mro__ if cls.__module__.startswith("skseis.")}
        for last, name, migrate in MIGRATIONS:
            if name in names and _numbers(version) <= _numbers(last):
                state = migrate(state)
        vars(self).update(state)


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:3]]
