import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from skseis._signal.slices import filter_slices, fit_window, pack, solve_packs, unpack
from skseis._traces.outline import bridge, inside_outline
from tests.support import misfit, random_array, seeds


@given(st.sampled_from([(9, 30), (7, 5, 11)]), st.integers(1, 12), seeds)
def test_unchanged_slices_give_back_the_data(shape, side, seed):
    X = random_array(shape, seed)
    window = fit_window(side, (), shape)
    result = filter_slices(X, window, lambda x, *_: unpack(*pack(x), x.shape[1]), None)
    assert misfit(result, X) < 1e-5


@given(st.integers(1, 9), seeds)
def test_the_solver_agrees_with_lapack(n, seed):
    factors = random_array((70, n, n, 2), seed) @ [1, 1j]
    matrices = factors @ factors.conj().swapaxes(1, 2)
    sides = random_array((70, n, 2), seed + 1) @ [1, 1j]
    (entries, units), (packs, scales) = pack(matrices.reshape(70, -1).T), pack(sides.T)
    solutions = solve_packs(entries, np.arange(n * n).reshape(n, n), 0.5 / units, packs)
    expected = np.linalg.solve(matrices + 0.5 * np.eye(n), sides[..., None])[..., 0]
    assert misfit(unpack(solutions, scales / units, 70).T.imag, expected.imag) < 1e-4


@given(seeds)
def test_a_bridge_is_exact_on_a_plane(seed):
    plane = np.tensordot(random_array(2, seed), np.indices((7, 9)), 1)[..., None]
    values, inside = bridge(plane, random_array((7, 9), seed) > 0)
    np.testing.assert_allclose(values[inside], plane[inside], atol=1e-12)


def test_a_notch_is_outside_the_outline_and_a_hole_inside():
    survey = np.ones((9, 9), bool)
    survey[:4, :4] = False
    known = survey.copy()
    known[5:7, 5:] = known[1, 6] = False
    np.testing.assert_array_equal(inside_outline(known), survey)
