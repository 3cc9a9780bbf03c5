"""Refusing work that cannot fit in memory, before anything is allocated."""

import math
import os
from contextlib import suppress
from functools import cache

from skseis._accel.allowance import allowed_memory
from skseis.exceptions import NotEnoughMemoryError

_LARGEST_REUSED_BLOCK = 31 * 2**20  # bytes: just under the limit of glibc, which is 32 MiB


def address_space() -> float:
    """Return the bytes that this process may map, or infinity."""
    try:
        import resource
    except ImportError:  # Windows
        return math.inf
    limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    return math.inf if limit == resource.RLIM_INFINITY else limit


@cache
def machine_memory() -> float:
    """Return the bytes of memory of this machine or container, or infinity if unknown."""
    limits = [address_space(), allowed_memory()]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    return min(limits)


@cache
def reuse_freed_memory() -> None:
    """Have the allocator reuse the memory of large temporary arrays.

    glibc returns each block to the system if it is larger than any that it has freed so far, and
    faulting the pages in again takes a fifth of the denoiser's time. Freeing one untouched block
    raises that limit for the whole process, as any large array would, which may then hold on to
    some 60 MB more. Other allocators take no notice.
    """
    import numpy as np  # the command reads this module before it may load NumPy

    with suppress(MemoryError):
        np.empty(_LARGEST_REUSED_BLOCK, np.uint8)


def require_memory(n_bytes: float, what: str, remedy: str) -> None:
    """Refuse `what` if its `n_bytes` exceed the machine's memory."""
    if n_bytes > machine_memory():
        raise NotEnoughMemoryError(
            f"{what} would need {n_bytes / 2**30:,.1f} GiB of memory, and this machine has "
            f"{machine_memory() / 2**30:,.1f} GiB: {remedy}."
        )
