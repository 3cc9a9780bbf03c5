"""How many blocks are at work at once, and whether in threads or in processes."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any, Self

from skseis._accel.memory import machine_memory
from skseis._accel.processes import can_travel, process_imap
from skseis._accel.threads import count_threads, overlapped_imap
from skseis._checks.parameters import check_choice
from skseis._run.cluster import Mapper, cluster_mapper
from skseis._run.steps import Step

_BYTES_PER_SAMPLE = 90  # of a block at work under the default method, and of the one that waits
_BYTES_PER_PROCESS = 250e6  # the libraries and the kernels
_UNKNOWN_MEMORY = 16e9
_MOST_THREADS = 4  # at which Python's lock costs about a tenth
_SMALL_BLOCK = 2**19  # samples: on a gather, the lock costs even two threads a quarter
_SAMPLES_TO_START = 2**22  # for each process: a few seconds of work, as starting it takes
_UNITS = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}


@dataclass(frozen=True)
class Workers:
    """The `kind` of worker that was asked for, or a Dask `client`, and the `memory` in bytes."""

    kind: str
    memory: float
    client: Any = None
    _cluster: Mapper | None = None

    @classmethod
    def parse(
        cls, kind: str = "auto", memory: float | str | None = None, client: Any = None
    ) -> Self:
        """Check both. The budget is half of what the machine or container has, unless given."""
        if str(kind).lstrip("-").isdecimal():
            raise ValueError(
                f"workers={kind} is not valid: it chooses threads or processes. For the number of "
                f"cores, set the method's n_threads={kind}."
            )
        check_choice(kind, "workers", ["auto", "threads", "processes"])
        if memory is None:
            limit = machine_memory() if machine_memory() < math.inf else _UNKNOWN_MEMORY
            return cls(kind, limit / 2, client)
        found = re.fullmatch(
            r"((?:\d+\.?\d*|\.\d+)(?:e\d\d?)?) *([kmgt]?)(i?)b?", str(memory).strip().lower()
        )
        size = float(memory) if isinstance(memory, Real) else 0.0
        if found:
            unit = _UNITS[found[2]]
            size = float(found[1]) * (1024 ** round(math.log(unit, 1000)) if found[3] else unit)
        if not size >= 1e6:
            raise ValueError(
                f'memory={memory!r} is not valid: pass a size with its unit, such as "16GB".'
            )
        return cls(kind, size, client)

    @contextmanager
    def connected(self) -> Iterator[Self]:
        """Yield these workers, with the cluster reached if there is one."""
        if self.client is None:
            yield self
            return
        with cluster_mapper(self.client, self.memory) as cluster:
            yield replace(self, _cluster=cluster)

    def mapper(self, steps: Sequence[Step], n_blocks: int, block_size: float) -> Mapper:
        """Return a `map` for a number of blocks of about `block_size` samples."""
        if self._cluster:
            return self._cluster
        limits = [
            count_threads(value)
            for step in steps
            for path, value in step.estimator.get_params().items()
            if path.rpartition("__")[2] == "n_threads"
        ]
        is_slow = any(step.traits.removes == "random" for step in steps)
        threads_up_to = 1 if is_slow and block_size < _SMALL_BLOCK else _MOST_THREADS
        n_threads = min(limits, default=count_threads(None))
        return partial(self._map, n_threads, threads_up_to, n_blocks, block_size)

    def _map(
        self,
        n_threads: int,
        threads_up_to: int,
        n_blocks: int,
        block_size: float,
        function: Callable[[Any], Any],
        items: Iterable[Any],
    ) -> Iterator[Any]:
        def at_once(overhead: float) -> int:
            fitting = self.memory // (_BYTES_PER_SAMPLE * block_size + overhead)
            return int(max(min(n_threads, n_blocks, fitting), 1))

        n_processes = at_once(_BYTES_PER_PROCESS)
        is_worth_it = (
            min(n_threads, count_threads(None)) > threads_up_to
            and n_processes > 1
            and n_blocks * block_size > _SAMPLES_TO_START * _MOST_THREADS
        )
        if self.kind == "processes" or (self.kind == "auto" and is_worth_it):
            if can_travel(function):
                return process_imap(function, items, n_processes, -(-n_threads // n_processes))
            if self.kind == "processes":
                raise ValueError(
                    "The estimator cannot be pickled, or this process may not start others: pass "
                    'workers="threads".'
                )
        return overlapped_imap(function, items, at_once(0))
