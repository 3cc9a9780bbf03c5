"""The default coder, and setting any coder up for the denoiser's patches."""

import math
from typing import Any

from sklearn.base import clone
from sklearn.frozen import FrozenEstimator

from skseis._coders.dictionary import KSVDDictionary
from skseis._typing import Shape

_ENOUGH_ATOMS, _MOST_ATOMS = 128, 192  # only the long patches of oversampled data gain from more
_ATOMS_PER_PILOT_PATCH = 12
_ROUNDS = 4
_FEWEST_PATCHES_PER_ATOM = 10  # with fewer, the atoms learn the noise, and cosines do better


def default_coder(n_patches: int, patch_size: int) -> KSVDDictionary:
    """Return a small dictionary, briefly trained: more atoms or rounds gain nothing."""
    n_atoms = min(patch_size, _MOST_ATOMS, max(_ENOUGH_ATOMS, patch_size // 6))
    can_learn = n_patches >= _FEWEST_PATCHES_PER_ATOM * n_atoms
    return KSVDDictionary(n_atoms, max_iter=_ROUNDS if can_learn else 0)


def longest_code(patch_shape: Shape, is_pilot: bool) -> int:
    """Return the most atoms to a patch, which bounds the time that clean data takes."""
    # The refinement restores what a short code leaves out of a strong event.
    return max(_ATOMS_PER_PILOT_PATCH, 0 if is_pilot else math.prod(patch_shape) // 2)


def prepare_coder(coder: Any, is_whitened: bool, **unless_set: Any) -> Any:
    """Return a clone of the `coder`, with whichever of the denoiser's settings it takes."""
    if isinstance(coder, FrozenEstimator):
        return coder
    coder = clone(coder)
    own = coder.get_params(deep=False)
    settings = {name: value for name, value in unless_set.items() if own.get(name) is None}
    settings["sparse_output"] = True
    if is_whitened:
        settings["noise_std"] = 1.0
    if hasattr(coder, "set_output"):
        coder.set_output(transform="default")
    return coder.set_params(**{name: settings[name] for name in settings.keys() & own.keys()})
