"""Under every kind, with and without each coherent noise, drawn records lose no signal."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.drawn import HOMES, RECORDS, draw, signal_lost
from skseis import AutoDenoiser
from skseis._auto.screening import KINDS, Screening
from skseis.metrics import snr
from tests.support import seeds

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RAW = ["shot", "hammer shot", "coarse gather", "borehole", "earthquake", "network", "marine shot"]
NOISY = [(name, noise) for noise, (names, _) in HOMES.items() for name in names if name in RAW]


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=8)
@given(st.sampled_from([(name, None) for name in RAW] + NOISY), seeds)
def test_the_whole_chain_harms_no_raw_record(kind, case, seed):
    record = draw(*case, seed)
    auto = AutoDenoiser(record.dt, kind=kind, random_state=0)
    assert signal_lost(record, auto.fit_transform(record.noisy, offsets=record.offsets)) < 1


@pytest.mark.parametrize("name", RECORDS)
@settings(max_examples=6)
@given(seeds)
def test_unasked_no_filter_runs_on_random_noise_alone(name, seed):
    record = draw(name, None, seed)
    assert not Screening(record.dt, "auto").fit(record.noisy, offsets=record.offsets).filters_


@pytest.mark.parametrize("noise", HOMES)
def test_each_noise_is_reported_with_what_removes_it(noise):
    names, kind = HOMES[noise]
    record = draw(names[0], noise, 0)
    found = Screening(record.dt, "auto").fit(record.noisy, offsets=record.offsets).findings_
    assert found[noise].removed_by == {"auto": "", None: "MultipleFilter"}.get(kind, kind)
    if kind:
        removing = Screening(record.dt, kind)
        result = removing.fit_transform(record.noisy, offsets=record.offsets)
        assert not removing.findings_[noise].removed_by
        assert snr(record.random, result) > snr(record.random, record.noisy) + 6
