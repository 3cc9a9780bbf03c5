import errno
import os
import signal
from pathlib import Path

import numpy as np
import pytest

from skseis._cli.settings import parse_value
from skseis._run import stream
from skseis.io._writing.writer import Writer
from tests.io.builders import segy_bytes
from tests.support import random_array


def contents():
    return {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("missing.sgy out.sgy", "missing.sgy: No such file"),
        ("short.sgy out.sgy", "short.sgy: it is cut short"),
        (". out.sgy", "folder"),
        ("line.sgy line.sgy --overwrite", "it is the input"),
        ("line.sgy out.sgy --noise link.sgy --overwrite", "it is the input"),
        ("line.sgy short.sgy", "--overwrite"),
        ("line.sgy nowhere/out.sgy", "folder does not exist"),
        ("line.sgy . --overwrite", "folder"),
        ("line.sgy out.sgy --noise ./out.sgy", "two outputs"),
        ("line.sgy out.sgy --qc qc.sgy", "not the name of a picture"),
        ("line.sgy out.sgy --set strenght=1", "Did you mean strength"),
        ("line.sgy out.sgy --set strength", "NAME=VALUE"),
        ("line.sgy out.sgy --set strength=-1", "strength=-1 is not valid"),
        ("line.sgy out.sgy --set strength=1+1", "'1+1' is not valid"),
        ("line.sgy out.sgy --set mdl.n_shifts=2", "--method does not"),
        ("line.sgy out.sgy --set dt=1", "--dt"),
        ("line.sgy out.sgy --dt 0", "dt=0"),
        ("line.sgy out.sgy --method highpass --set cutoff=500", "cutoff=500"),
        ("line.sgy out.sgy --method eigensection --window 8,8,8", "3 entries"),
        ("line.sgy out.sgy --gather-by fdlr", "such as fldr"),
        ("line.sgy out.sgy --gather-by cdp", "no two traces"),
        ("line.sgy out.sgy --gather-by cdp --cube", "--gather-by or --cube"),
        ("line.sgy out.sgy --cube", "same in every trace"),
        ("array.npy out.npy --method median", "--dt 0.004"),
        ("array.npy out.sgy", "give dt"),
        ("array.npy out.npy --gather-by fldr", "no trace headers"),
        ("axes.npy out.npy", "at most 5"),
    ],
)
def test_one_short_message_and_no_file_touched(skseis, line, arguments, message):
    Path("short.sgy").write_bytes(Path("line.sgy").read_bytes()[:-10])
    Path("link.sgy").symlink_to("line.sgy")
    np.save("array.npy", line)
    np.save("axes.npy", np.ones((2,) * 6))
    before = contents()
    run = skseis(f"denoise {arguments}", status=1)
    assert message in run.err
    assert run.err.count("error") == 1
    assert (run.out, contents()) == ("", before)


@pytest.mark.parametrize("arguments", ["", "denoise a", "denoise a b --method x", "info a --dt x"])
def test_a_wrong_call_points_to_the_help(skseis, arguments):
    (message,) = skseis(arguments, status=2).err.splitlines()
    assert "--help" in message


def test_nan_outside_the_sample_is_found_before_any_filtering(skseis, small_blocks, monkeypatch):
    data = random_array((3000, 100))
    data[2998, 6] = np.nan
    Path("in.sgy").write_bytes(segy_bytes(data))
    monkeypatch.delattr(stream, "filter_block")
    run = skseis("denoise in.sgy out.sgy --method highpass", status=1)
    assert "trace 2999 has NaN at sample 7" in run.err
    assert list(contents()) == [Path("in.sgy")]


def fill_the_disk():
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.mark.parametrize(
    ("mishap", "status", "message"),
    [
        (fill_the_disk, 1, "out.sgy: No space"),
        (lambda: signal.raise_signal(signal.SIGTERM), 130, "interrupted"),
        (
            lambda: signal.raise_signal(getattr(signal, "SIGHUP", signal.SIGTERM)),
            130,
            "interrupted",
        ),
    ],
)
def test_a_run_that_stops_half_way_harms_nothing(
    skseis, line, monkeypatch, mishap, status, message
):
    def add(*_):
        assert Path("out.sgy").read_bytes() == b"old"  # all that an outright kill would leave
        mishap()

    Path("out.sgy").write_bytes(b"old")
    before = contents()
    monkeypatch.setattr(Writer, "blend", add)
    monkeypatch.setattr(signal, "getsignal", lambda _: signal.SIG_DFL)  # even if run under nohup
    run = skseis("denoise line.sgy out.sgy --method highpass --overwrite", status=status)
    assert message in run.err
    assert contents() == before


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("3", 3),
        ("1e-3", 0.001),
        ("False", False),
        ("none", None),
        ("local cosine", "local cosine"),
        ("16,8", (16, 8)),
        ("(16, 8)", (16, 8)),
        ("[2]", (2,)),
        ("['db2', haar]", ("db2", "haar")),
        ("2**10", "2**10"),
        ("print(1)", "print(1)"),
    ],
)
def test_values_are_never_evaluated(text, value):
    assert repr(parse_value(text)) == repr(value)
