import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skseis import (
    HighPassFilter,
    KSVDDictionary,
    PatchExtractor,
    SGKDictionary,
    SparseCodeShrinkage,
    reconstruct,
)
from tests.support import random_array

TIMES = 0.004 * np.arange(100)
LABELS = np.arange(90) % 2
TONES = np.sin(2 * np.pi * np.outer(30 + 10 * LABELS, TIMES))


def test_a_filter_helps_the_classifier_after_it():
    swell = 30 * random_array((90, 3)) @ np.cos(2 * np.pi * np.outer([1, 2, 3], TIMES))
    classifier = KNeighborsClassifier()
    filtered = make_pipeline(HighPassFilter(0.004, cutoff=15, order=4), classifier)
    assert cross_val_score(classifier, TONES + swell, LABELS, cv=3).mean() < 0.75
    assert cross_val_score(filtered, TONES + swell, LABELS, cv=3).mean() > 0.95


def test_sparse_codes_are_features():
    traces = TONES * np.sign(random_array((90, 1))) + 0.5 * random_array(TONES.shape, 1)
    coder = KSVDDictionary(4, n_nonzero_coefs=1, sparse_output=True, random_state=0)
    coded = make_pipeline(coder, FunctionTransformer(abs), LogisticRegression())
    assert cross_val_score(LogisticRegression(), traces, LABELS, cv=3).mean() < 0.75
    assert cross_val_score(coded, traces, LABELS, cv=3).mean() > 0.95


@pytest.mark.parametrize("kind", [KSVDDictionary, SGKDictionary, SparseCodeShrinkage])
def test_codes_can_be_a_named_table(kind):
    table = pd.DataFrame(random_array((40, 6)), index=range(100, 140)).add_prefix("t")
    coder = kind(3, random_state=0).set_output(transform="pandas")
    codes = coder.fit_transform(table)
    names = [f"{kind.__name__.lower()}{i}" for i in range(3)]
    assert list(codes.columns) == list(coder.get_feature_names_out()) == names
    assert codes.index.equals(table.index)
    assert coder.inverse_transform(codes).shape == table.shape


def test_tables_pass_through_a_patch_pipeline():
    table = pd.DataFrame(random_array((10, 12)), index=range(100, 110)).add_prefix("t")
    pipeline = make_pipeline(PatchExtractor(3), SGKDictionary(random_state=0))
    expected = reconstruct(pipeline.fit(table), table)
    codes = pipeline.set_output(transform="pandas").fit_transform(table.to_numpy())
    assert (len(codes), codes.columns[-1]) == (80, "sgkdictionary8")
    np.testing.assert_array_equal(reconstruct(pipeline, table.to_numpy()), expected)
