"""MDLBestBasis and WindowedFilter."""

from collections import Counter
from functools import cache, partial

import numpy as np
import pywt
from numpy.typing import ArrayLike
from scipy.special import entr
from sklearn.base import clone

from benchmarks.cases import Growth, PaperResult, Race
from benchmarks.measuring import Call
from skseis import EigensectionFilter, MDLBestBasis, WindowedFilter
from skseis.datasets import add_noise, make_section
from skseis.metrics import snr

WAVELETS = ["haar", *(f"db{n}" for n in range(2, 11)), *(f"coif{n}" for n in range(1, 6))]
BLOCKS_SNR = 20 * np.log10(7)  # the signal's norm is 7 times the noise's


def noisy_chirp(n_samples: int) -> np.ndarray:
    return add_noise(pywt.data.demo_signal("Doppler", n_samples)[None], 15, random_state=0)


def noisy_section(n_traces: int, seed: int = 0) -> np.ndarray:
    return add_noise(make_section((n_traces, 256), random_state=seed), 10, random_state=seed)


def cheapest_leaves(node: pywt.BaseNode) -> tuple[float, list[pywt.BaseNode]]:
    cost = entr(node.data**2).sum()
    if node.level < node.maxlevel:
        (low_cost, low), (high_cost, high) = (cheapest_leaves(node[band]) for band in "ad")
        if low_cost + high_cost < cost:
            return low_cost + high_cost, low + high
    return cost, [node]


def filter_with_packet_objects(trace: np.ndarray) -> np.ndarray:
    """Search the same trees by the same criterion, and rebuild the winner alone."""
    n, candidates = len(trace), []
    for wavelet in WAVELETS:
        depth = int(np.log2(n)) - (wavelet != "haar")
        _, leaves = cheapest_leaves(pywt.WaveletPacket(trace, wavelet, "periodization", depth))
        energies = np.sort(np.concatenate([leaf.data for leaf in leaves]) ** 2)
        residuals = np.cumsum(energies)[::-1][: n // 2 + 1]
        lengths = 1.5 * np.log2(n) * np.arange(n // 2 + 1) + n / 2 * np.log2(residuals)
        candidates.append((lengths.min(), wavelet, depth, leaves, energies[-1 - lengths.argmin()]))
    _, wavelet, depth, leaves, largest_dropped = min(candidates)
    kept = pywt.WaveletPacket(None, wavelet, "periodization", depth)
    for leaf in leaves:
        kept[leaf.path] = leaf.data * (leaf.data**2 > largest_dropped)
    return kept.reconstruct()


def our_packet_search() -> Call:
    model = MDLBestBasis(bases="packets", wavelets=WAVELETS, n_threads=1)
    return partial(model.fit_transform, noisy_chirp(4096))


def their_packet_search() -> Call:
    return partial(filter_with_packet_objects, noisy_chirp(4096)[0])


def whole_library_on_a_trace(factor: int) -> Call:
    return partial(MDLBestBasis().fit_transform, noisy_chirp(4096 * factor))


def whole_library_on_a_section(factor: int) -> Call:
    return partial(MDLBestBasis().fit_transform, noisy_section(64 * factor))


def local_svd(factor: int) -> Call:
    model = WindowedFilter(EigensectionFilter(), (32, 64))
    return partial(model.fit_transform, noisy_section(128 * factor))


@cache
def blocks_trials() -> np.ndarray:
    """Return the relative errors, and the numbers of terms, over 20 draws of the noise."""
    clean, trials = pywt.data.demo_signal("Blocks", 2048)[None], []
    for seed in range(20):
        model = MDLBestBasis()
        estimate = model.fit_transform(add_noise(clean, BLOCKS_SNR, random_state=seed))
        trials.append((10 ** (-snr(clean, estimate) / 20), model.n_terms_))
    return np.transpose(trials)


def spread(values: ArrayLike, digits: int) -> str:
    return f"{np.mean(values):.{digits}f} ± {np.std(values):.{digits}f}"


def terms_of_white_noise() -> str:
    draws = np.random.default_rng(0).standard_normal((100, 1, 4096))
    n_terms = [MDLBestBasis().fit(noise).n_terms_ for noise in draws]
    return f"0 in {n_terms.count(0)} of 100 draws, and at most {max(n_terms)}"


def compression_of_a_section() -> str:
    model = MDLBestBasis(bases="packets", wavelets=["haar", *(f"coif{n}" for n in range(1, 6))])
    fits = [clone(model).fit(noisy_section(128, seed)) for seed in range(10)]
    ((basis, count),) = Counter(fit.basis_ for fit in fits).most_common(1)
    return f"{spread([fit.compression_ratio_ for fit in fits], 0)}; {count} of 10 in {basis}"


CASES = [
    Race(
        "Best of 15 packet trees by MDL, 4,096 samples, one thread",
        our_packet_search,
        "A baseline: a Python loop over PyWavelets' `WaveletPacket`",
        their_packet_search,
    ),
    Growth("`MDLBestBasis`, a trace of 4,096 samples", whole_library_on_a_trace),
    Growth("`MDLBestBasis`, 64 traces of 256 samples", whole_library_on_a_section),
    Growth("`WindowedFilter` as local SVD, 128 traces of 256 samples", local_svd),
    PaperResult(
        "Saito (1994), Blocks: relative error",
        "0.051",
        lambda: spread(blocks_trials()[0], 3),
        "mean and standard deviation of 20 draws of the noise",
    ),
    PaperResult(
        "Saito (1994), Blocks: terms kept",
        "63",
        lambda: spread(blocks_trials()[1], 0),
        "mean and standard deviation of 20 draws of the noise",
    ),
    PaperResult(
        "Saito (1994), white noise: terms kept", "0", terms_of_white_noise, "100 draws, not one"
    ),
    PaperResult(
        "Saito (1994), section: compression ratio",
        "20.3, in coif5 packets",
        compression_of_a_section,
        "ten synthetics of the same size at 10 dB, not field data",
    ),
]
