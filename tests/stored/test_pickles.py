import lzma
import pickle

import pytest
from sklearn.base import clone

import skseis
from tests.stored import FOLDER
from tests.support import misfit
from tests.test_contract import RESHAPERS

RELEASES = sorted(FOLDER.glob("*.pickle.xz"))


def test_this_release_is_stored():
    assert FOLDER / f"{skseis.__version__}.pickle.xz" in RELEASES


@pytest.mark.parametrize("path", RELEASES, ids=lambda path: path.name)
def test_stored_estimators_open_and_give_their_results(path):
    X, fitted, results = pickle.loads(lzma.decompress(path.read_bytes()))
    for name, estimator in fitted.items():
        assert isinstance(clone(estimator), getattr(skseis, name))
        if name in RESHAPERS:
            result = estimator.transform(X.reshape(4, 10, -1))
        else:
            result = skseis.reconstruct(estimator, X)[::4]
        assert misfit(result, results[name]) < 0.02, name
