from pathlib import Path

import numpy as np

from skseis import datasets, io


def test_named_methods_are_ranked_and_drawn(skseis, line):
    flags = "--method highpass --method fx --method rank --set rank.n_components=99"
    rows = skseis(f"compare line.sgy {flags} --qc qc.png --qc-style wiggle").out.splitlines()
    assert [row.split()[0] for row in rows[1:4]] == ["fx", "highpass", "rank"]
    assert "not ranked: n_components=99" in rows[3]
    assert ["Best", "--method", "fx"] in [row.split() for row in rows]
    assert Path("qc.png").exists()
    assert "exists" in skseis("compare line.sgy --qc qc.png", status=1).err
    assert "--method" in skseis("compare line.sgy --set strength=2", status=1).err


def test_the_sample_is_the_gather_that_was_asked_for(skseis):
    traces = datasets.add_noise(datasets.make_section((48, 100), random_state=0), random_state=0)
    io.write("in.sgy", traces, dt=0.004, headers={"fldr": np.repeat([7, 8, 9], 16)})
    said = skseis("compare in.sgy --gather-by fldr --gathers 3-3 --method fx").out
    assert "16 traces of the gather with fldr 9" in said


def test_the_best_comes_with_its_settings_and_may_be_to_do_nothing(skseis, line):
    said = skseis("compare line.sgy --method bandpass --set low=4 --set high=60").out
    assert "--method bandpass --set low=4 --set high=60" in said
    clean = datasets.make_section((48, 100), random_state=0)
    io.write("clean.sgy", clean, dt=0.004)
    assert "none: no method" in skseis("compare clean.sgy --method bandpass --set high=10").out
