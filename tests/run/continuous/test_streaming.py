"""Cutting a record into windows and putting the files together again."""

import gc

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from skseis import GatedFilter, HighPassFilter, io, transform_file
from skseis._run import plan
from skseis._run.continuous import jobs, samples, series, spool, windows
from skseis._run.continuous.spool import Spool
from skseis._run.continuous.windows import Windows
from skseis.base import Filter, Traits
from tests.run.continuous.recording import (
    DT,
    cut,
    earthquake,
    trace_of,
    write_das,
    write_segy,
    write_traces,
)
from tests.support import random_array

DATA = random_array((5, 9000), dtype=np.float32)


class Smoother(Filter):
    """Its result at a sample needs only the samples near it, so blocks must reproduce it."""

    def _traits(self):
        return Traits("random", guarded=False)

    _keeps_to_noise = True

    def _transform(self, X):
        return smooth(X)


def smooth(X):
    return ndimage.uniform_filter1d(X, 5)


def filtered(estimator, paths, **options):
    targets = [path.with_name(f"{path.name}.npy") for path in paths]
    transform_file(estimator, paths, targets, **options)
    return [np.load(target) for target in targets]


@given(st.integers(1, 40_000), st.sampled_from([None, 32, 999]), st.booleans())
def test_the_weights_of_the_windows_sum_to_one_and_spare_the_lead(n_samples, length, starts_loud):
    cuts = Windows.plan(n_samples, windows.piece_length(DT, length), length, starts_loud)
    total = np.zeros(n_samples)
    for index in range(cuts.count):
        first, weights = cuts.weighed(index)
        assert first >= cuts.start(index) + cuts.lead * bool(index or starts_loud)
        assert first + len(weights) == cuts.start(index) + cuts.length
        total[first : first + len(weights)] += weights
    np.testing.assert_allclose(total, 1)


@pytest.mark.parametrize("suffix", [".h5", ".mseed", ".sac", ".sgy"])
def test_the_files_come_out_as_the_whole_record_would(tmp_path, suffix):
    data = (DATA + earthquake(DATA.shape, 2000, 3000))[: 1 if suffix == ".sac" else 5]
    results = filtered(Smoother(), cut(tmp_path, data, 3000, suffix)[::-1])
    np.testing.assert_allclose(np.hstack(results[::-1]), smooth(data), atol=5e-3)


def test_blocks_across_channels_a_start_inside_an_event_and_spools_on_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "_BLOCK_SAMPLES", {1: 1})
    monkeypatch.setattr(spool, "_SMALL", 0)
    data = random_array((130, 5000), dtype=np.float32) + earthquake((130, 5000), -1, 300)
    result = np.hstack(filtered(Smoother(), cut(tmp_path, data, 2600)))
    np.testing.assert_allclose(result[:, 2:], smooth(data)[:, 2:], atol=1e-4)


def test_a_fitted_filter_gets_windows_of_its_own_length(tmp_path):
    results = filtered(Smoother().fit(DATA[:, :700]), cut(tmp_path, DATA[:, :2100], 700))
    np.testing.assert_allclose(np.hstack(results), smooth(DATA[:, :2100]), atol=5e-3)


def test_overlapping_files_and_a_copy_each_get_their_own_times(tmp_path):
    spans = [(0, 600), (400, 1000), (400, 1000), (500, 700), (999, 1500)]
    paths = [write_das(tmp_path / f"{i}.h5", DATA[:, a:b], a) for i, (a, b) in enumerate(spans)]
    for result, (first, stop) in zip(filtered(Smoother(), paths), spans, strict=True):
        np.testing.assert_allclose(result, smooth(DATA[:, :1500])[:, first:stop], atol=1e-5)


def test_stations_that_change_files_at_other_times_or_drop_out_and_a_second_rate(tmp_path):
    # By station and channel: the sample interval, and the samples at which its files begin and end.
    edges = {
        "A HHZ": (DT, [0, 500, 1000, 1500]),
        "B HHZ": (DT, [0, 530, 980, 1500]),
        "C HHZ": (DT, [0, 470, 470, 470]),
        "A HHN": (DT, [0, 510, 1010, 1500]),
        "A LHZ": (10 * DT, [0, 50, 100, 150]),
    }
    rows, paths = dict(zip(edges, DATA, strict=True)), []
    for i in range(3):
        traces = [
            trace_of(rows[name][at[i] : at[i + 1]], at[i], *name.split(), dt)
            for name, (dt, at) in edges.items()
            if at[i + 1] > at[i]
        ]
        paths.append(write_traces(tmp_path / f"{i}.mseed", *traces[:: (-1) ** i]))
    (tmp_path / "out").mkdir()
    transform_file(Smoother(), paths, tmp_path / "out")
    merged = obspy.read(tmp_path / "out" / "*").merge()
    assert len(merged) == len(edges)
    for trace in merged:
        name = f"{trace.stats.station} {trace.stats.channel}"
        expected = smooth(rows[name][: edges[name][1][-1]])
        np.testing.assert_allclose(trace.data[:-2], expected[:-2], atol=1e-5)


def test_files_of_other_rates_are_each_filtered_at_their_own(tmp_path):
    paths = [write_das(tmp_path / f"{dt}.h5", DATA[:, :500], 0, dt) for dt in (DT, 2 * DT)]
    for result, dt in zip(filtered(HighPassFilter(DT), paths), (DT, 2 * DT), strict=True):
        np.testing.assert_allclose(result, HighPassFilter(dt).fit_transform(DATA[:, :500]))


def test_mutes_nulls_and_the_removed_part(tmp_path):
    data = DATA[:, :1000].copy()
    data[1, 450:550], data[3, 480:520] = 0, -999.25
    paths, folder = cut(tmp_path, data, 500), tmp_path / "out"
    folder.mkdir()
    summaries = transform_file(Smoother(), paths, folder, noise=folder)
    result, removed = (
        np.hstack([io.read(folder / f"{path.stem}{end}.h5").data for path in paths])
        for end in ("", "-noise")
    )
    is_kept = (data == 0) | (data == -999.25)
    np.testing.assert_array_equal(result[is_kept], data[is_kept])
    np.testing.assert_allclose(result + removed, data, atol=1e-6)
    assert [summary.removed_share for summary in summaries] == pytest.approx([0.8, 0.8], abs=0.05)
    assert summaries[1].input.endswith("file 2 of 2 in a record of 4 s")


def test_one_long_file_is_cut_in_time_too(tmp_path):
    data = random_array((2, 40_000), dtype=np.float32)
    summary = transform_file(Smoother(), write_das(tmp_path / "a.h5", data, 0), tmp_path / "b.npy")
    assert summary.estimator.n_features_in_ < 8000
    np.testing.assert_allclose(np.load(tmp_path / "b.npy"), smooth(data), atol=5e-3)


def test_a_gate_counts_from_the_start_of_each_file(tmp_path):
    gated = GatedFilter(Smoother(), DT, start=1.0)
    with pytest.warns(UserWarning, match="each is filtered alone"):
        results = filtered(gated, cut(tmp_path, DATA[:, :1000], 500))
    np.testing.assert_allclose(results[1], gated.fit_transform(DATA[:, 500:1000]), atol=1e-6)


def test_what_is_held_does_not_grow_with_the_number_of_files(tmp_path, monkeypatch):
    monkeypatch.setattr(windows, "_WINDOW", 2048)
    monkeypatch.setattr(samples, "_KEPT_TIMES", 2000)
    monkeypatch.setattr(jobs, "_EXCERPTS", 4000)
    alive, counts, make = set(), [], Spool.__init__

    def counted(self, *arguments):
        make(self, *arguments)
        alive.add(id(self))
        counts.append(len(alive))

    monkeypatch.setattr(Spool, "__init__", counted)
    monkeypatch.setattr(Spool, "__del__", lambda self: alive.discard(id(self)), raising=False)
    paths = cut(tmp_path, random_array((2, 40_000), dtype=np.float32), 1000, ".sgy")
    summaries = transform_file(Smoother(), paths, [path.with_suffix(".npy") for path in paths])
    assert max(counts) < 16
    assert sum(summary.excerpt.before.size for summary in summaries) <= 4000
    gc.collect()
    assert not alive


def test_a_file_that_changes_during_the_run_fails_alone(tmp_path, monkeypatch):
    paths, join = cut(tmp_path, DATA[:, :1000], 500, ".sgy"), series.join

    def join_and_meddle(*arguments):
        write_segy(paths[1], DATA[:, 500:1100], 500)
        return join(*arguments)

    monkeypatch.setattr(series, "join", join_and_meddle)
    with pytest.raises(ValueError, match=r"000500\.sgy changed while it was being read"):
        filtered(Smoother(), paths)
    first = np.load(tmp_path / f"{paths[0].name}.npy")
    np.testing.assert_allclose(first[:, :-2], smooth(DATA)[:, :498], atol=1e-5)
    assert not (tmp_path / f"{paths[1].name}.npy").exists()


@pytest.mark.parametrize(
    ("sources", "target", "message"),
    [
        ([], ".", "empty list"),
        (["a.npy", "b.npy"], "out.npy", "not a folder"),
        (["a.npy", "b.npy"], ["c.npy"], "1 names for 2 files"),
        (["a.npy", "b.npy"], ["c.npy", "c.npy"], "named for two outputs"),
        (["a.npy", "b.npy"], ["b.npy", "c.npy"], "it is the input file"),
        (["a.npy", "b.npy"], ".", "it is the input file"),
        ("a.npy", ["c.npy"], "needs a list of sources"),
    ],
)
def test_bad_lists(tmp_path, monkeypatch, sources, target, message):
    monkeypatch.chdir(tmp_path)
    for name in "ab":
        np.save(name, DATA)
    with pytest.raises(ValueError, match=message):
        transform_file(Smoother(), sources, target)
    assert len(list(tmp_path.iterdir())) == 2
