import numpy as np
import pytest
from scipy import ndimage

from skseis import plot
from tests.support import random_array


def drawn_tiles(figure):
    mosaic = figure.axes[0].images[0].get_array()
    return [mosaic.data[box] for box in ndimage.find_objects(ndimage.label(~mosaic.mask)[0])]


def test_atoms_are_in_reading_order_with_time_down_and_a_peak_of_one():
    atoms = 1e-20 * random_array((5, 6, 24))
    tiles = drawn_tiles(plot.atoms(atoms.reshape(5, -1), (6, 24)))
    np.testing.assert_allclose(tiles, [atom.T / np.abs(atom).max() for atom in atoms])


def test_a_cubic_atom_is_shown_by_its_strongest_section():
    atoms = np.zeros((2, 3, 3, 3))
    atoms[0, 2] = -5
    strong, empty = drawn_tiles(plot.atoms(atoms.reshape(2, 27), 3))
    assert (strong == -1).all()
    assert not empty.any()


def test_the_heading_says_when_atoms_are_left_out():
    figure = plot.atoms(random_array((30, 4, 4)), max_atoms=7)
    assert len(drawn_tiles(figure)) == 7
    assert figure.axes[0].get_title("left") == "7 of 30 atoms"


@pytest.mark.parametrize("patch_shape", [None, 5, (3, 5)])
def test_the_shape_is_not_guessed(patch_shape):
    with pytest.raises(ValueError, match="16 values of an atom"):
        plot.atoms(np.ones((2, 16)), patch_shape)
