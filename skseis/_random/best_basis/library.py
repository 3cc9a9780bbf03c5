"""The library of bases: their names, the user's choice among them, and what each costs to name."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pywt

from skseis._checks.parameters import check_choice, check_float
from skseis._random.best_basis.bases import Basis, BestBasis, StandardBasis, WaveletBasis
from skseis._random.best_basis.splitters import FilterPair, Folding
from skseis._typing import Shape

_FIXED_BASES: dict[str, Basis] = {
    "standard": StandardBasis(),
    "local cosine": BestBasis(Folding(sine=False)),
    "local sine": BestBasis(Folding(sine=True)),
}
# Simplest first, since a tie goes to the earlier basis.
_KINDS = ("standard", "wavelets", "tensor wavelets", "packets", "local cosine", "local sine")
_DEFAULT_WAVELETS = ("haar", *(f"db{n}" for n in range(2, 11)), *(f"coif{n}" for n in range(1, 6)))
_ORTHOGONAL_FAMILIES = ("db", "coif", "sym")  # PyWavelets' "dmey" is only nearly orthogonal


def make_basis(name: str) -> Basis:
    """Return the basis of a name such as "local cosine" or "db4 packets"."""
    if name in _FIXED_BASES:
        return _FIXED_BASES[name]
    wavelet, kind = name.split(" ", 1)
    if kind == "packets":
        return BestBasis(FilterPair(wavelet))
    return WaveletBasis(FilterPair(wavelet), tensor=kind == "tensor wavelets")


def make_library(bases: Any, wavelets: Any, preference: Any, shape: Shape) -> dict[str, float]:
    """Return the name of each basis for items of a `shape`, with its cost in bits (eq. 3.12)."""
    kinds = [check_choice(kind, "bases", _KINDS) for kind in _listed(bases, "bases", _KINDS)]
    wavelets = [_check_wavelet(w) for w in _listed(wavelets, "wavelets", _DEFAULT_WAVELETS)]
    entries = [
        (kind, "", kind) if kind in _FIXED_BASES else (f"{wavelet} {kind}", wavelet, kind)
        for kind in _KINDS
        if kind in kinds
        for wavelet in wavelets
    ]
    preference = _check_preference(preference, entries)
    weights = {entry: math.prod(preference.get(key, 1) for key in set(entry)) for entry in entries}
    if not any(weights.values()):
        raise ValueError(f"preference={preference!r} rules out every basis: raise a weight.")

    usable = {
        name: weight
        for (name, wavelet, _), weight in weights.items()
        if weight and (not wavelet or FilterPair(wavelet).n_taps <= max(shape))
    } or {"standard": 1.0}
    if len(shape) == 1:  # along one axis, the tensor product is the pyramid
        for name in [name for name in usable if "tensor" in name]:
            if usable.get(name.replace("tensor ", ""), 0) >= usable[name]:
                del usable[name]
    return {name: math.log2(max(usable.values()) / weight) for name, weight in usable.items()}


def _listed(value: Any, name: str, default: Sequence[str]) -> list[Any]:
    if value is None:
        return list(default)
    values = list(value) if np.iterable(value) and not isinstance(value, str) else [value]
    if not values:
        raise ValueError(f"{name}={value!r} is empty: pass names such as {default[1]!r}, or None.")
    return values


def _check_wavelet(wavelet: Any) -> str:
    families = [pywt.wavelist(family) for family in _ORTHOGONAL_FAMILIES]
    if not isinstance(wavelet, str) or not any(wavelet in f for f in [["haar"], *families]):
        choices = ", ".join(f"{family[0]!r} to {family[-1]!r}" for family in families)
        raise ValueError(
            f"wavelets holds {wavelet!r}, which is not the name of an orthogonal wavelet: "
            f"choose from 'haar', {choices}."
        )
    return "haar" if wavelet == "db1" else wavelet


def _check_preference(preference: Any, entries: list[tuple[str, str, str]]) -> dict[str, float]:
    if preference is None:
        return {}
    if not isinstance(preference, Mapping):
        raise ValueError(
            f"preference={preference!r} is not valid: pass a dict of weights, as in {{'haar': 8}}."
        )
    names, wavelets, kinds = zip(*entries, strict=True)
    groups = [group for group in dict.fromkeys(kinds + wavelets) if group]
    weights = {}
    for key, weight in preference.items():
        name = "haar" if key == "db1" else key
        if name not in (*names, *groups):
            raise ValueError(
                f"preference names {key!r}, which is not in the library: use a full name such as "
                f"{names[-1]!r}, or one of {', '.join(map(repr, groups))}."
            )
        weights[name] = check_float(weight, f"preference[{key!r}]", minimum=0)
    return weights
