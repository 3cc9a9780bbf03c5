"""Local similarity, and the scorers that need no clean data."""

import os
from collections.abc import Callable
from functools import partial

from benchmarks.cases import Growth, Race
from benchmarks.measuring import Call
from skseis import HighPassFilter
from skseis._typing import Array
from skseis.datasets import add_noise, make_section
from skseis.metrics import local_similarity, local_similarity_scorer, sure_scorer


def pair(n_traces: int = 512) -> tuple[Array, Array]:
    clean = make_section((n_traces, 512), random_state=0)
    return add_noise(clean, 6, random_state=1), add_noise(clean, 0, random_state=2)


def ours(factor: int = 1, method: str = "shaping") -> Call:
    return partial(local_similarity, *pair(512 * factor), radius=5, method=method, max_iter=20)


def pyortho() -> Call:
    from pyortho import localsimic

    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # its C code prints; this process is its own
    return partial(localsimic, *pair(), [5, 5, 1], 20, 0.0, 0)


def scoring(scorer: Callable[..., float], factor: int) -> Call:
    noisy, _ = pair(256 * factor)
    return partial(scorer, HighPassFilter(0.004).fit(noisy), noisy)


CASES = [
    Race("Local similarity of 512 x 512, 20 iterations", ours, "pyortho (C)", pyortho),
    Growth("`local_similarity` by shaping, 512 x 512", ours),
    Growth("`local_similarity` by window, 512 x 512", partial(ours, method="window")),
    *(
        Growth(f"`{scorer.__name__}` of a high-pass, 256 x 512", partial(scoring, scorer))
        for scorer in (sure_scorer, local_similarity_scorer)
    ),
]
