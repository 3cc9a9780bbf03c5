import csv
import warnings
from pathlib import Path

import numpy as np
import pytest

from skseis import EigensectionFilter, datasets, io, transform_file
from skseis._cli.qc.report import _as_text
from skseis._run.steps import Step
from skseis.results import Finding

CLEAN = datasets.make_section((32, 300), random_state=0)
NOISY = datasets.add_noise(CLEAN, 10, random_state=0)
HUMMING = datasets.add_hum(NOISY, 0, dt=0.004, frequency=50, random_state=0)


def write_shots(name, *shots, first_channel=101):
    channels = np.concatenate([first_channel + np.arange(len(shot)) for shot in shots])
    numbers = np.repeat(7 + np.arange(len(shots)), [len(shot) for shot in shots])
    headers = {"fldr": numbers, "tracf": channels * bool(first_channel)}
    io.write(name, np.concatenate(shots), dt=0.004, headers=headers)


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))


def test_each_gather_of_each_file_has_its_row(skseis):
    write_shots("=é.sgy", NOISY, HUMMING)
    write_shots("b.sgy", NOISY)
    Path("out").mkdir()
    skseis("denoise =é.sgy b.sgy out --gather-by fldr --report rows.csv")
    rows = rows_of("rows.csv")
    assert [list(row.values())[:5] for row in rows] == [
        ["'=é.sgy", "fldr 7", "1", "32", "32"],
        ["'=é.sgy", "fldr 8", "33", "64", "32"],
        ["b.sgy", "fldr 7", "1", "32", "32"],
    ]
    assert ["hum" in row["found"] for row in rows] == [False, True, False]
    removed = HUMMING - io.read("out/=é.sgy").data[32:]
    share = np.sum(removed**2) / np.sum(HUMMING**2)
    assert float(rows[1]["removed_share"]) == pytest.approx(share, abs=1e-4)
    assert "exists" in skseis("denoise b.sgy c.sgy --report rows.csv", status=1).err
    assert not Path("c.sgy").exists()


def test_leakage_and_refusals_belong_to_their_gathers(tmp_path):
    flat = datasets.add_noise(np.tile(CLEAN[:1], (32, 1)), 3, random_state=0)
    steep = np.array([np.roll(CLEAN[0], 3 * i) for i in range(32)])
    write_shots(tmp_path / "in.sgy", flat, flat + steep, flat[:1])
    with warnings.catch_warnings(action="ignore"):
        summary = transform_file(
            EigensectionFilter(2), tmp_path / "in.sgy", tmp_path / "out.sgy", gather_by="fldr"
        )
    good, leaky, small = summary.blocks
    assert (good.leakage < 0.1, good.warnings) == (True, ())
    assert leaky.leakage > 0.3
    assert "looks like signal" in leaky.warnings[0]
    assert np.isnan(small.leakage)
    assert "left it alone" in small.warnings[0]


@pytest.mark.parametrize(
    ("first", "bad", "reverse"), [(101, "103 | 110", "105"), (0, "3 | 10", "5")]
)
def test_channels_go_by_their_numbers(skseis, monkeypatch, first, bad, reverse):
    found = {"bad channels": (2, 9), "reversed channels": (4,)}
    findings = {name: Finding(0.1, "some", traces=traces) for name, traces in found.items()}
    monkeypatch.setattr(Step, "apply", lambda step, block, *_: (block, findings))
    write_shots("in.sgy", NOISY, NOISY, first_channel=first)
    skseis("denoise in.sgy out.sgy --gather-by fldr --method fx --report rows.csv")
    row = rows_of("rows.csv")[1]
    assert (row["bad_channels"], row["reversed_channels"]) == (bad, reverse)


def test_names_stay_text():
    for name in "=1+1", " @a.sgy", "-a.sgy", "+1", "007", "1e5", "3-4", "SEPT2", "12 May", "true":
        assert _as_text(name) == f"'{name}"
    assert _as_text("a;=b\n") == "a;'=b "
    for name in "", "007.sgy", "fldr 7", "a-b.su":
        assert _as_text(name) == name


@pytest.mark.parametrize("flags", ["", "--method patch --gate 0.1"])
def test_a_noisy_and_a_reversed_channel_reach_the_rows_of_their_gathers(skseis, flags):
    noisy, turned = NOISY.copy(), NOISY.copy()
    noisy[11] += np.random.default_rng(0).normal(0, 5 * NOISY.std(), 300)
    turned[20] *= -1
    write_shots("in.sgy", NOISY, noisy, turned)
    skseis(f"denoise in.sgy out.sgy --gather-by fldr --report rows.csv {flags}")
    found = [(row["bad_channels"], row["reversed_channels"]) for row in rows_of("rows.csv")]
    assert found == [("", ""), ("112", ""), ("", "121")]
