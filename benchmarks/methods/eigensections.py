"""EigensectionFilter."""

from functools import partial
from typing import Literal

import numpy as np

from benchmarks.cases import Growth, PaperResult, Race
from benchmarks.measuring import Call
from skseis import EigensectionFilter
from skseis.datasets import add_noise, make_gather
from skseis.metrics import snr

Solver = Literal["svd", "oja"]


def stepped_stack(n_gathers: int, shape: tuple[int, int], n_events: int = 8) -> np.ndarray:
    """Return gathers that show one earth in the first half, and another in the second."""
    kinds = [make_gather(shape, n_events=n_events, random_state=seed) for seed in (0, 1)]
    return np.repeat(kinds, n_gathers // 2, axis=0)


def noisy_stack(n_gathers: int, shape: tuple[int, int]) -> np.ndarray:
    return add_noise(stepped_stack(n_gathers, shape), 0, random_state=0)


def filter_gathers() -> Call:
    return partial(EigensectionFilter().fit_transform, noisy_stack(200, (60, 1000)))


def project_with_numpy(rows: np.ndarray, rank: int) -> np.ndarray:
    leading = np.linalg.eigh(rows @ rows.T)[1][:, -rank:]
    return leading @ (leading.T @ rows)


def two_lines_of_numpy() -> Call:
    return partial(project_with_numpy, noisy_stack(200, (60, 1000)).reshape(200, -1), 2)


def filter_more_gathers(solver: Solver, factor: int) -> Call:
    model = EigensectionFilter(2, solver=solver, random_state=0)
    return partial(model.fit_transform, noisy_stack(20 * factor, (60, 500)))


def fit_more_traces(factor: int) -> Call:
    traces = noisy_stack(100 * factor, (100, 200)).reshape(-1, 200)
    return partial(EigensectionFilter(random_state=0).fit, traces)


def stepped_reflector() -> str:
    clean = stepped_stack(10, (20, 200), n_events=1)
    ranks, gains = [], []
    for seed in range(10):
        model = EigensectionFilter()
        gains.append(snr(clean, model.fit_transform(add_noise(clean, 0, random_state=seed))))
        ranks.append(model.n_components_)
    gain = f"{np.mean(gains):.1f} ± {np.std(gains):.1f}"
    return f"2 in {ranks.count(2)} of 10 draws; from 0 to {gain} dB"


CASES = [
    Race(
        "Eigensections: fit and filter 200 gathers of 60 x 1000",
        filter_gathers,
        "Two lines of NumPy, told the rank",
        two_lines_of_numpy,
    ),
    Growth("`EigensectionFilter`, 20 gathers of 60 x 500", partial(filter_more_gathers, "svd")),
    Growth("The same by Oja's rule", partial(filter_more_gathers, "oja")),
    Growth("`EigensectionFilter.fit`, 10,000 traces of 200", fit_more_traces),
    PaperResult(
        "Kaplan (2003), fig. 2.3: eigensections above the noise in ten gathers over a step",
        "2; no figure in dB",
        stepped_reflector,
        "Our own gathers of 20 x 200; the thesis gives neither their size nor the noise level",
    ),
]
