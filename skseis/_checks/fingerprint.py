"""Recognising data without keeping it."""

from hashlib import blake2b

import numpy as np

from skseis._typing import Array

# Golden-ratio steps spread evenly over any shape, and never line up with the length of a trace.
_PLACES = np.arange(1, 257) * (np.sqrt(5) - 1) / 2 % 1


def fingerprint(*arrays: Array) -> bytes:
    """Return a digest of the shapes and of a few hundred samples of each array."""
    digest = blake2b(digest_size=16)
    for array in arrays:
        samples = array.flat[(_PLACES * array.size).astype(int)] if array.size else ()
        digest.update(repr(array.shape).encode() + np.asarray(samples, float).tobytes())
    return digest.digest()
