"""The adaptive noise canceller and its two rivals (Sanchis, 2010, ch. 6)."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import signal
from sklearn.pipeline import Pipeline, make_pipeline

from benchmarks.cases import Growth, PaperResult, Race
from benchmarks.measuring import Call
from skseis import AdaptiveNoiseCanceller, HighPassFilter, TimeFrequencyMedianFilter
from skseis._typing import Array
from skseis.datasets import add_interference, add_noise, add_swell, make_marine_shot
from skseis.metrics import snr

DT = 0.004
DIP = -0.002
N_RACED = 64
N_SEEDS = 10
HIGH_PASS_SHAPES = {0.004: (200, 1500), 0.0001: (48, 20_000)}


@cache
def shot(seed: int = 0) -> tuple[Array, Array, Array]:
    """Return a shot of the size of section 6.3.2, clean and noisy, and 30 noise references."""
    clean = make_marine_shot((200, 1500), random_state=seed)
    swell = add_swell(clean, -15, dt=DT, random_state=seed) - clean
    noisy = add_noise(clean, 20, random_state=seed) + swell
    return clean, noisy, noisy[swell.any(axis=1), :280][::2]


def published(seed: int = 0, **parameters: Any) -> AdaptiveNoiseCanceller:
    return AdaptiveNoiseCanceller(DT, reference=shot(seed)[2], selective=False, **parameters)


def published_median(seed: int) -> TimeFrequencyMedianFilter:
    return TimeFrequencyMedianFilter(DT, selective=False)


def both_published(seed: int) -> Pipeline:
    return make_pipeline(published_median(seed), published(seed))


def our_nlms() -> Call:
    return partial(published().fit_transform, shot()[1][:N_RACED].astype(float))


def padasip_nlms() -> Call:
    from padasip.filters import FilterNLMS

    _, noisy, references = shot()
    lagged = np.arange(noisy.shape[1])[:, None] - np.arange(50)
    taps = np.hstack([row.take(lagged, mode="wrap") for row in references]).astype(float)

    def three_passes(trace: Array) -> Array:
        for _ in range(3):
            _, trace, _ = FilterNLMS(taps.shape[1], mu=0.15, w="zeros").run(trace, taps)
        return trace

    return lambda: [three_passes(trace) for trace in noisy[:N_RACED].astype(float)]


def filtering(kind: type, factor: int) -> Call:
    return partial(kind(DT).fit_transform, np.tile(shot()[1], (factor, 1)))


def high_pass_data(dt: float) -> Array:
    return np.random.default_rng(0).standard_normal(HIGH_PASS_SHAPES[dt], np.float32)


def our_high_pass(dt: float) -> Call:
    return partial(HighPassFilter(dt).fit_transform, high_pass_data(dt))


def scipy_high_pass(dt: float) -> Call:
    X = high_pass_data(dt)
    return lambda: signal.sosfiltfilt(signal.butter(2, 2, "highpass", fs=1 / dt, output="sos"), X)


def with_swell(seed: int) -> tuple[Array, Array]:
    return shot(seed)[:2]


def with_interference(seed: int) -> tuple[Array, Array]:
    clean = shot(seed)[0]
    return clean, add_interference(clean, 0, dt=DT, dip=DIP, random_state=seed)


def decibels(
    builders: dict[str, Callable[[int], Any]], data: Callable[[int], Any] = with_swell
) -> str:
    """Return the median SNR of each filter over the seeds, and its range."""
    figures = []
    for name, build in builders.items():
        pairs = enumerate(map(data, range(N_SEEDS)))
        values = [snr(clean, build(seed).fit_transform(noisy)) for seed, (clean, noisy) in pairs]
        figures.append(
            f"{name} {np.median(values):.1f} dB ({min(values):.1f} to {max(values):.1f})"
        )
    return "; ".join(figures)


SPREAD = f"the median and range of {N_SEEDS} shots"
SWELL = f"Synthetic swell at -15 dB; {SPREAD}. Theirs is a field shot, judged by eye"

CASES = [
    Race(
        f"NLMS, three passes of 30 x 50 taps over {N_RACED} x 1500",
        our_nlms,
        "padasip (fixed step, one block)",
        padasip_nlms,
    ),
    *(
        Race(
            f"`HighPassFilter`, {n_traces} x {n_samples:,} at {1000 * dt:g} ms",
            partial(our_high_pass, dt),
            "SciPy's `sosfiltfilt` (mirrored ends)",
            partial(scipy_high_pass, dt),
        )
        for dt, (n_traces, n_samples) in HIGH_PASS_SHAPES.items()
    ),
    *(
        Growth(f"`{kind.__name__}`, 200 x 1500", partial(filtering, kind))
        for kind in (AdaptiveNoiseCanceller, TimeFrequencyMedianFilter, HighPassFilter)
    ),
    PaperResult(
        "Sanchis (2010), 6.2.3: SNR of the published canceller, by its step",
        "The variable step is needed",
        lambda: decibels({"fixed": partial(published, step_size=0.005), "variable": published}),
        SWELL,
    ),
    PaperResult(
        "Sanchis (2010), 6.3.2: SNR of the published canceller, by its passes",
        "Three passes are needed",
        lambda: decibels({"one": partial(published, n_passes=1), "three": published}),
        SWELL,
    ),
    PaperResult(
        "Sanchis (2010), 6.3.2: SNR of the three published filters",
        "The canceller is best where neighbours are noisy too, and the high-pass worst",
        lambda: decibels(
            {
                "canceller": published,
                "median": published_median,
                "high-pass": lambda _: HighPassFilter(DT),
            }
        ),
        SWELL,
    ),
    PaperResult(
        "Sanchis (2010), 6.3.3: SNR of the published median filter and then the canceller",
        "Better than either alone, on a second shot",
        lambda: decibels({"both": both_published}),
        SWELL,
    ),
    PaperResult(
        "Sanchis (2010), 6.3.4: SNR of the canceller along the dip of interference",
        "Only the strongest events are reduced",
        lambda: decibels(
            {
                "published": lambda _: AdaptiveNoiseCanceller(DT, dip=DIP, selective=False),
                "default": lambda _: AdaptiveNoiseCanceller(DT, dip=DIP),
            },
            with_interference,
        ),
        f"Straight events at 0 dB, whose dip is known exactly; {SPREAD}",
    ),
]
