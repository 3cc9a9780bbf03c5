"""The kernels on short-time spectra, against NumPy and the FFT in float64."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from skseis._signal.frames import Frames, frame_misfits, frame_powers, frame_products, power
from skseis._signal.grid import piece_means
from tests.support import random_array, seeds

lengths = st.sampled_from([16, 32, 48, 64, 128])


def random_spectra(shape, seed):
    return random_array((*shape, 2), seed, np.float32).view(np.complex64)[..., 0]


@given(seeds, st.integers(1, 300), lengths)
def test_the_product_with_sinusoids_is_the_fft(seed, n_samples, length):
    frames, X = Frames(n_samples, length), random_array((2, 3, n_samples), seed, np.float32)
    spectra = frames.analyse(X[:, ::-1])
    assert spectra.dtype == np.complex64
    np.testing.assert_allclose(spectra, frames.analyse(X[:, ::-1].astype(float)), atol=1e-5)


@given(seeds, st.integers(1, 300), lengths)
def test_any_spectra_come_back_as_by_the_fft(seed, n_samples, length):
    frames = Frames(n_samples, length)
    spectra = random_spectra((3, frames.n_frames, length // 2 + 1), seed)
    expected = frames.synthesise(spectra.astype(complex))
    np.testing.assert_allclose(frames.synthesise(spectra), expected, atol=1e-5)


def test_a_loud_frame_leaves_the_quiet_ones_exact():
    frames, X = Frames(256, 32), random_array((1, 256), dtype=np.float32)
    quiet = frames.analyse(X)
    X[:, :16] *= 1e12
    np.testing.assert_array_equal(frames.analyse(X)[:, 2:], quiet[:, 2:])


@given(st.integers(1, 200), lengths)
def test_the_share_of_a_whole_trace_is_the_same_beside_a_mute(n_samples, length):
    frames, muted = Frames(n_samples, length), np.zeros((2, n_samples), bool)
    alone = frames.live_share(muted)
    muted[1] = True
    np.testing.assert_allclose(frames.live_share(muted), alone * [[1], [0]], atol=1e-7)


@given(seeds, st.integers(1, 40))
def test_sums_over_frequency_match_numpy(seed, n_frequencies):
    x, other = random_spectra((2, 4, 5, n_frequencies), seed)
    p = (x + other) * np.float32([0, 0.05, 0.3, 1, -1])[:, None]
    np.testing.assert_allclose(power(x), np.abs(x) ** 2, rtol=1e-5)
    np.testing.assert_allclose(frame_powers(x), np.mean(np.abs(x) ** 2, axis=-1), rtol=1e-5)
    products, energies = np.sum(x * p.conj(), axis=-1).real, np.sum(np.abs(p) ** 2, axis=-1)
    np.testing.assert_allclose(frame_products(x, p), products, atol=1e-4)
    gains = np.clip(products / (energies + 1e-30), 1, 3)[..., None]
    expected = np.mean(np.abs(x - gains * p) ** 2, axis=-1)
    np.testing.assert_allclose(frame_misfits(x, p, 3.0), expected, atol=1e-4)


@given(seeds, st.integers(1, 70), st.integers(1, 20))
def test_the_share_of_marks_in_each_piece(seed, n_samples, length):
    marks = random_array((2, 3, n_samples), seed)[..., ::-1] > 0
    np.testing.assert_allclose(piece_means(marks, length), piece_means(1.0 * marks, length))
