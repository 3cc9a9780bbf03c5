import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skseis import EigensectionFilter, PatchExtractor, SGKDictionary, reconstruct
from tests.support import random_array

X = random_array((12, 30))


def test_a_filter_transforms_and_a_coder_also_inverts():
    fitted = EigensectionFilter(3).fit(X)
    np.testing.assert_array_equal(reconstruct(fitted, X), fitted.transform(X))
    coder = PCA(3).fit(X)
    np.testing.assert_allclose(reconstruct(coder, X), coder.inverse_transform(coder.transform(X)))


def test_steps_are_undone_in_reverse_on_any_number_of_traces():
    coder = SGKDictionary(n_nonzero_coefs=2, sparse_output=True, random_state=0)
    steps = [EigensectionFilter(5), PatchExtractor(3), StandardScaler(), coder]
    inner = make_pipeline(*steps[1:3])
    pipeline = make_pipeline(steps[0], "passthrough", inner, coder).fit(X)
    patches = inner[1].inverse_transform(coder.inverse_transform(pipeline.transform(X[:7])))
    expected = inner[0].inverse_transform(patches, (7, 30))
    np.testing.assert_allclose(reconstruct(pipeline, X[:7]), expected)
    np.testing.assert_allclose(reconstruct(FrozenEstimator(pipeline), X[:7]), expected)


def test_a_search_stands_for_its_best_estimator():
    search = GridSearchCV(PCA(), {"n_components": [1, 2]}, cv=2).fit(X)
    np.testing.assert_array_equal(reconstruct(search, X), reconstruct(search.best_estimator_, X))


@pytest.mark.parametrize("estimator", [PCA(2), make_pipeline(PatchExtractor(3), PCA(2))])
def test_mutes_and_dtype_are_kept(estimator):
    muted = np.triu(X, 2).astype(np.float32)
    muted[4] = 0
    result = reconstruct(estimator.fit(muted.astype(float)), muted)
    assert result.dtype == np.float32
    np.testing.assert_array_equal(result == 0, muted == 0)


def test_the_result_is_never_the_input_itself():
    result = reconstruct(make_pipeline("passthrough"), X)
    np.testing.assert_array_equal(result, X)
    assert not np.shares_memory(result, X)


def test_estimators_that_cannot_clean():
    with pytest.raises(NotFittedError):
        reconstruct(EigensectionFilter(), X)
    with pytest.raises(ValueError, match="Ridge has no transform"):
        reconstruct(Ridge(), X)
    with pytest.raises(ValueError, match="keep the shape"):
        reconstruct(FunctionTransformer(np.diff), X)
