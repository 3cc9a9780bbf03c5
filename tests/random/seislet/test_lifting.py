import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skseis._random.seislet.kernels import N_PHASES, chain_delays
from skseis._random.seislet.lifting import Scale, analyse, plan_scales, synthesise
from tests.support import misfit, random_array, seeds

shapes = st.tuples(st.integers(1, 70), st.integers(1, 20)) | st.tuples(*[st.integers(1, 9)] * 3)


@given(shapes, seeds, st.floats(0, 10))
def test_the_round_trip_is_exact_for_any_shape_and_dips(shape, seed, steepness):
    traces = random_array((math.prod(shape[:-1]), shape[-1]), seed)
    dips = steepness * random_array((len(shape) - 1, *traces.shape), seed + 1, np.float32)
    scales = plan_scales(dips, shape, 64)
    assert misfit(synthesise(analyse(traces, scales), scales), traces) < 1e-12


@pytest.mark.parametrize(("across", "dips"), [((21,), (0.7,)), ((9, 10), (-1.3, 0.4))])
def test_a_plane_wave_leaves_no_details_along_its_dip(across, dips):
    arrivals = 50 + np.tensordot(dips, np.indices(across), 1).reshape(-1, 1)
    lags = np.arange(100) - arrivals
    traces = np.cos(0.8 * lags) * np.exp(-((lags / 5) ** 2))
    field = np.float32(dips)[:, None, None] * np.ones(traces.shape, np.float32)

    def detail(field):
        *details, _ = analyse(traces, plan_scales(field, (*across, 100), 8))
        return np.abs(details).max()

    assert detail(field) < 0.02
    assert detail(-field) > 0.5


@given(seeds)
def test_neighbours_are_read_between_their_samples(seed):
    rng = np.random.default_rng(seed)
    phases, neighbours = rng.uniform(0, 6, (5, 1)), rng.integers(5, size=(2, 5))
    places = rng.integers(4 * N_PHASES, 35 * N_PHASES, (2, 5, 40), np.uint32)
    traces = np.sin(1.8 * np.arange(40) + phases)
    expected = traces - np.sin(1.8 * places / N_PHASES + phases[neighbours]).mean(axis=0)
    lifted = Scale(neighbours, places).lift(traces, traces, -1)
    np.testing.assert_allclose(lifted, expected, atol=0.01)


@given(seeds)
def test_delays_add_up_along_an_event(seed):
    first, then = 3 * random_array((2, 4, 12), seed)
    neighbours = np.array([1, 2, 3, 2])
    arrivals = np.rint(np.arange(12) + first).astype(int).clip(0, 11)
    expected = first + then[neighbours[:, None], arrivals]
    np.testing.assert_allclose(chain_delays(first, then, neighbours), expected)
