"""The adaptive noise canceller and its two rivals (Sanchis, 2010, ch. 6)."""

from functools import cache, partial
from typing import Any

import numpy as np
from sklearn.pipeline import make_pipeline

from benchmarks.cases import Growth, PaperResult, Race
from benchmarks.measuring import Call
from skseis import AdaptiveNoiseCanceller, HighPassFilter, TimeFrequencyMedianFilter
from skseis._core.typing import Array
from skseis.datasets import add_interference, add_noise, add_swell, make_marine_shot
from skseis.metrics import snr

DT = 0.004
N_RACED = 64


@cache
def shot() -> tuple[Array, Array, Array]:
    """Return a shot of the size of section 6.3.2, clean and noisy, and 30 noise references."""
    clean = make_marine_shot((200, 1500), random_state=0)
    swell = add_swell(clean, -15, dt=DT, random_state=0) - clean
    noisy = add_noise(clean, 20, random_state=0) + swell
    return clean, noisy, noisy[swell.any(axis=1), :280][::2]


def published(**parameters: Any) -> AdaptiveNoiseCanceller:
    return AdaptiveNoiseCanceller(DT, reference=shot()[2], selective=False, **parameters)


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


def decibels(*estimators: Any) -> str:
    clean, noisy, _ = shot()
    return ", ".join(f"{snr(clean, each.fit_transform(noisy)):.1f}" for each in estimators) + " dB"


def interference() -> str:
    clean = shot()[0]
    noisy = add_interference(clean, 0, dt=DT, dip=-0.002, random_state=0)
    modes = (AdaptiveNoiseCanceller(DT, dip=-0.002, selective=mode) for mode in (False, True))
    return ", ".join(f"{snr(clean, mode.fit_transform(noisy)):.1f}" for mode in modes) + " dB"


SWELL = "A synthetic shot at -15 dB; theirs is a field shot, judged by eye"

CASES = [
    Race(
        f"NLMS, three passes of 30 x 50 taps over {N_RACED} x 1500",
        our_nlms,
        "padasip (fixed step, one block)",
        padasip_nlms,
    ),
    *(
        Growth(f"`{kind.__name__}`, 200 x 1500", partial(filtering, kind))
        for kind in (AdaptiveNoiseCanceller, TimeFrequencyMedianFilter, HighPassFilter)
    ),
    PaperResult(
        "Sanchis (2010), 6.2.3: SNR with a fixed step, and with a variable one",
        "The variable step is needed",
        lambda: decibels(published(step_size=0.005), published()),
        SWELL,
    ),
    PaperResult(
        "Sanchis (2010), 6.3.2: SNR after one pass, and after three",
        "Three passes are needed",
        lambda: decibels(published(n_passes=1), published()),
        SWELL,
    ),
    PaperResult(
        "Sanchis (2010), 6.3.2: SNR of the published canceller, median filter and high-pass",
        "Best to worst in this order",
        lambda: decibels(
            published(), TimeFrequencyMedianFilter(DT, selective=False), HighPassFilter(DT)
        ),
        SWELL,
    ),
    PaperResult(
        "Sanchis (2010), 6.3.2: SNR of the published canceller, alone and after the median filter",
        "Better alone",
        lambda: decibels(
            published(), make_pipeline(TimeFrequencyMedianFilter(DT, selective=False), published())
        ),
        SWELL,
    ),
    PaperResult(
        "Sanchis (2010), 6.3.4: SNR along the dip of interference, as published and selective",
        "Only the strongest events are reduced",
        interference,
        "Straight events at 0 dB, whose dip is known exactly",
    ),
]
