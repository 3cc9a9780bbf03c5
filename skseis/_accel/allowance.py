"""What a container or a batch system allows this process, which may be less than there is."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_MEMBERSHIP, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def allowed_cores() -> float:
    """Return the cores that control groups and Slurm allow, or infinity."""
    limits = [_slurm_cores()]
    for folder in _control_groups("cpu"):
        for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:
            with suppress(ValueError, OSError):  # no limit reads "max"
                words = " ".join((folder / name).read_text() for name in names).split()
                quota, period = map(int, words)
                limits += [math.ceil(quota / period)] * (quota > 0)
    return min(limits)


def allowed_memory() -> float:
    """Return the bytes that control groups and Slurm allow, or infinity."""
    per_node, per_core = _number("SLURM_MEM_PER_NODE"), _number("SLURM_MEM_PER_CPU")
    limits = [2**20 * min(per_node, per_core * _slurm_cores())]
    for folder in _control_groups("memory"):
        for name in "memory.max", "memory.limit_in_bytes":
            with suppress(ValueError, OSError):
                limits.append(int((folder / name).read_text()))
    return min(limits)


def _slurm_cores() -> float:
    return min(_number("SLURM_CPUS_PER_TASK"), _number("SLURM_CPUS_ON_NODE"))


def _number(variable: str) -> float:
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() and int(text) else math.inf  # 0 asks for all there is


def _control_groups(controller: str) -> Iterator[Path]:
    """Yield the folders of this process's groups and their parents, of either version."""
    try:
        rows = [line.split(":", 2) for line in _MEMBERSHIP.read_text().splitlines()]
    except OSError:
        return
    for _, controllers, path in rows:
        if not controllers or controller in controllers.split(","):
            root, group = _GROUPS / controller if controllers else _GROUPS, Path(path.lstrip("/"))
            yield from (root / part for part in (group, *group.parents))
