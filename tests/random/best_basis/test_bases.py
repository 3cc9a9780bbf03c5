import itertools

import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import entr

from skseis._random.best_basis import kernels
from skseis._random.best_basis.library import make_basis, make_library
from skseis._random.best_basis.splitters import FilterPair, Folding
from tests.support import misfit, random_array, seeds

NAMES = list(make_library(None, None, None, (64, 64)))
stack_shapes = st.tuples(
    st.integers(1, 3), st.lists(st.integers(1, 18), max_size=2), st.integers(1, 70)
).map(lambda parts: (parts[0], *parts[1], parts[2]))
wavelets = st.sampled_from(["haar", "db2", "db7", "coif1", "coif5", "sym8"])


def uneven_array(shape, seed):
    """Random data with both bursts and slow trends, so that trees come out uneven."""
    noise = random_array(shape, seed)
    bursts = noise * np.exp(2 * random_array(shape, seed + 1))
    return bursts if seed % 3 == 0 else np.cumsum(bursts if seed % 3 == 1 else noise, axis=-1)


def entropy(coefs):
    return entr(coefs**2).sum()


@given(stack_shapes, seeds)
def test_every_basis_preserves_energy_and_inverts(shape, seed):
    items = uneven_array(shape, seed)
    energies = np.square(items).reshape(len(items), -1).sum(axis=1)
    for name in NAMES:
        coefs, tree = make_basis(name).analyse(items)
        np.testing.assert_allclose(np.square(coefs).reshape(len(items), -1).sum(axis=1), energies)
        assert misfit(make_basis(name).synthesise(coefs, tree), items) < 1e-12, name


@given(wavelets, st.integers(2, 40), st.integers(2, 40), st.sampled_from([1, 2]))
def test_a_split_is_that_of_pywavelets_on_each_block(wavelet, first, second, axis):
    x = random_array((2, first + second, first + second))
    expected = []
    for block in np.split(x, [first], axis):
        paired, odd = np.split(block, [block.shape[axis] // 2 * 2], axis)
        low, high = pywt.dwt(paired, wavelet, "periodization", axis)
        expected += [low, odd, high]
    actual = FilterPair(wavelet).split(x, axis, np.array([0, first, first + second]))
    np.testing.assert_allclose(actual, np.concatenate(expected, axis), atol=1e-12)


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize(("wavelet", "depth"), [("haar", 5), ("db3", 4)])
def test_pyramid_and_tensor_product_are_those_of_pywavelets(wavelet, depth):
    x = random_array((32, 32))
    pyramid, _ = pywt.coeffs_to_array(pywt.wavedec2(x, wavelet, "periodization", depth))
    tensor = pywt.fswavedecn(x, wavelet, "periodization", depth).coeffs
    for kind, expected in [("wavelets", pyramid), ("tensor wavelets", tensor)]:
        coefs, _ = make_basis(f"{wavelet} {kind}").analyse(x[None])
        np.testing.assert_allclose(coefs[0], expected, atol=1e-12)


@pytest.mark.parametrize("wave", [np.cos, np.sin])
def test_a_folded_atom_is_a_sinusoid_under_a_smooth_bell(wave):
    folding, coefs = Folding(sine=wave is np.sin), np.zeros((1, 192))
    coefs[0, 48 + 5] = 1  # the second of four blocks
    levels = folding.levels(coefs.shape)
    atom = folding.express(coefs, levels[2], inverse=True)
    for level in (levels[1], levels[0]):
        atom = folding.merge(atom, 1, level.edges[1])

    def rise(distance, radius):
        return np.sin(np.pi / 4 * (1 + np.sin(np.pi / 2 * np.clip(distance / radius, -1, 1))))

    t = np.arange(192) + 0.5 - 48
    expected = rise(t, 16) * rise(48 - t, 32) * np.sqrt(2 / 48) * wave(np.pi * 5.5 * t / 48)
    np.testing.assert_allclose(atom[0], expected, atol=1e-12)


def costs_of_all_bases(tables, levels, depth, box):
    """The entropy of every way to cover the node that spans `box`, by brute force."""
    own = entropy(tables[depth][(0, *(slice(*span) for span in box))])
    if depth + 1 == len(levels):
        return [own]
    halves = [
        itertools.pairwise(edges[(start <= edges) & (edges <= stop)])
        for edges, (start, stop) in zip(levels[depth + 1].edges[1:], box, strict=True)
    ]
    children = [
        costs_of_all_bases(tables, levels, depth + 1, b) for b in itertools.product(*halves)
    ]
    return [own, *map(sum, itertools.product(*children))]


@pytest.mark.parametrize(
    ("name", "shape", "n_bases"),
    [
        ("haar packets", (16,), 677),
        ("db2 packets", (21,), 26),
        ("haar packets", (5, 4), 17),
        ("coif1 packets", (4, 17), 626),
        ("local cosine", (67,), 26),
        ("local sine", (33, 35), 17),
    ],
)
@given(seed=seeds)
def test_the_best_basis_costs_no_more_than_any_other(name, shape, n_bases, seed):
    basis, items = make_basis(name), uneven_array((1, *shape), seed)
    items /= np.linalg.norm(items)
    levels = basis.splitter.levels(items.shape)
    costs = costs_of_all_bases(basis.expand(items), levels, 0, [(0, n) for n in shape])
    assert len(costs) == n_bases
    assert entropy(basis.analyse(items)[0]) == pytest.approx(min(costs), abs=1e-9)


@given(st.sampled_from(["db2 packets", "local sine"]), seeds)
def test_each_item_gets_its_own_tree(name, seed):
    items = np.vstack([uneven_array((1, 75), seed + n) for n in range(3)])
    alone = [make_basis(name).analyse(item[None])[0] for item in items]
    np.testing.assert_allclose(make_basis(name).analyse(items)[0], np.vstack(alone), atol=1e-9)


def test_entropies_over_the_whole_range_of_magnitudes():
    coefs = np.r_[0, -np.geomspace(1e-150, 0.9, 500)][None]
    costs = np.zeros(coefs.shape)
    kernels.add_entropies(coefs, np.zeros(1, int), np.arange(coefs.size + 1), costs)
    np.testing.assert_allclose(costs, entr(coefs**2), rtol=1e-9)
