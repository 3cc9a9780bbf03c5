"""Refusing work that cannot fit in memory, before anything is allocated."""

import math
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class NotEnoughMemoryError(MemoryError, ValueError):
    """A request is too large for this machine; other parameters would make it fit."""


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
    limits = [address_space()]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text()))
    return min(limits)


def require_memory(n_bytes: float, what: str, remedy: str) -> None:
    """Refuse `what` if its `n_bytes` exceed the machine's memory."""
    if n_bytes > machine_memory():
        raise NotEnoughMemoryError(
            f"{what} would need {n_bytes / 2**30:,.1f} GiB of memory, and this machine has "
            f"{machine_memory() / 2**30:,.1f} GiB: {remedy}."
        )
