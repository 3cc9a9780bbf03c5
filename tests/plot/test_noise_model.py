import numpy as np
import pytest

from skseis import plot
from skseis.noise import estimate_noise
from tests.untidy import band_noise


@pytest.mark.parametrize("shape", [(64, 256), (10, 32, 96)])
def test_the_panels_show_the_model(shape):
    model = estimate_noise(band_noise(shape, smear=1))
    level, spectrum, _ = (axes.images[0].get_array() for axes in plot.noise_model(model).axes)
    np.testing.assert_array_equal(level.T, model.local_std()[(5,) * (len(shape) - 2)])
    assert spectrum[8, 32] > spectrum[8, 0] + 15


def test_anything_else_is_refused():
    with pytest.raises(ValueError, match="estimate_noise"):
        plot.noise_model(np.ones((3, 4)))
