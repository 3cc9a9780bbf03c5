from io import BytesIO

import numpy as np
import pytest

from skseis import MDLBestBasis, plot
from tests.support import random_array

STEPS = np.repeat([[1.0, 5.0, -2.0, 3.0]], 32, axis=1) + 0.2 * random_array((3, 128))


def test_bases_are_ranked_and_the_kept_terms_are_marked():
    model = MDLBestBasis(wavelets=["db4", "haar"]).fit(STEPS)
    ranking, curve = plot.description_lengths(model).axes
    names = [label.get_text() for label in ranking.get_xticklabels()]
    lengths = np.array([model.description_lengths_[name] for name in names])
    assert (names[0], len(names)) == (model.basis_, len(model.description_lengths_))
    np.testing.assert_allclose(
        ranking.collections[-1].get_offsets()[:, 1], np.sort(lengths) - lengths[0], atol=1e-6
    )
    np.testing.assert_array_equal(curve.lines[-1].get_ydata(), model.curve_lengths_)
    np.testing.assert_allclose(curve.collections[0].get_offsets(), [[model.n_terms_, lengths[0]]])


# An old matplotlib calls a new pyparsing by deprecated names.
@pytest.mark.filterwarnings("error", "ignore::DeprecationWarning:matplotlib|pyparsing")
@pytest.mark.parametrize(
    ("parameters", "X"), [({"per_trace": True}, STEPS), ({"max_terms": 0}, 0 * STEPS)]
)
def test_unusual_models_draw_with_no_warning(parameters, X):
    model = MDLBestBasis(bases="wavelets", wavelets="haar", **parameters).fit(X)
    figure = plot.description_lengths(model)
    figure.savefig(BytesIO(), dpi=20)
    assert figure.axes[1].get_title("right") == f"{model.n_terms_} kept"


def test_an_unfitted_model_is_refused():
    with pytest.raises(ValueError, match="pass a fitted MDLBestBasis"):
        plot.description_lengths(MDLBestBasis())
