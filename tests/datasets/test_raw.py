import numpy as np
import pytest

from skseis.datasets import add_mixed_noise, make_raw_record
from tests.untidy import RAW_KINDS


@pytest.mark.parametrize("kind", RAW_KINDS)
def test_a_record_is_seeded_and_starts_in_silence(kind):
    record, positions = make_raw_record(kind, random_state=1)
    assert len(record) == len(positions)
    assert np.abs(record).max() == 1
    assert np.abs(record[:, :16]).max() < 1e-4
    np.testing.assert_array_equal(record, make_raw_record(kind, random_state=1)[0])
    assert not np.array_equal(record, make_raw_record(kind, random_state=2)[0])


def test_mixed_noise_has_the_level_that_was_asked_for():
    clean = np.sin(np.arange(512) / 2) * np.ones((30, 1))
    noise = add_mixed_noise(clean, 20, random_state=0) - clean
    assert noise.std() == pytest.approx(clean.std() / 10, rel=0.05)


def test_an_unknown_kind_is_refused():
    with pytest.raises(ValueError, match="coarse gather"):
        make_raw_record("gather")
