import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from skseis._cli.flag_files import with_files_read

FLOW = """# it's for line 12, Bjørn
--method fx\t--set damping=1  # "more" \\

--qc "C:\\new folder\\qc #1.png" --noise='a b.sgy' O'Brien#2.sgy \\
"""
WORDS = ["--method", "fx", "--set", "damping=1", "--qc", "C:\\new folder\\qc #1.png"]
WORDS += ["--noise=a b.sgy", "O'Brien#2.sgy"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_gives_the_same_words_however_it_was_saved(tmp_path, encoding, newline):
    (tmp_path / "flow.txt").write_text(FLOW, encoding, newline=newline)
    assert with_files_read(["a", f"@{tmp_path / 'flow.txt'}", "b"]) == ["a", *WORDS, "b"]


def test_a_file_names_others_beside_it(tmp_path):
    (tmp_path / "flow.txt").write_text('@"the start.txt" \u2013tune @"the start.txt"', "utf-8")
    (tmp_path / "the start.txt").write_text("--method \u201cfx\u201d", "utf-8")
    expected = ["--method", "fx", "--tune", "--method", "fx"]
    assert with_files_read([f"@{tmp_path / 'flow.txt'}"]) == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("@flow.txt", "names itself"),
        ("--tune @./other.txt", "names itself"),
        ("@missing.txt", "cannot read flags from missing.txt"),
        ('\n--qc "a.png', "flow.txt, line 2"),
        ("\0", "not a short text file"),
    ],
)
def test_faulty_files_are_refused(skseis, text, words):
    Path("flow.txt").write_text(text)
    Path("other.txt").write_text("@flow.txt")
    assert words in skseis("denoise @flow.txt in.sgy out.sgy", status=2).err


def test_seismic_files_may_start_with_the_sign(skseis, line):
    skseis("denoise line.sgy @line.sgy --method highpass --report @rows")
    skseis("denoise @line.sgy @out.sgy --method highpass")
    assert {"@line.sgy", "@out.sgy", "@rows"} < {path.name for path in Path().iterdir()}


@pytest.mark.parametrize(
    "flags", ["--method eigensection --method fx --method fx --set n_threads=1 --mix=0.1", "--line"]
)
def test_tuning_prints_the_flags_that_repeat_it(skseis, line, flags):
    said = skseis(f"denoise line.sgy --tune {flags} --noise noise.sgy tuned.sgy").out
    (repeat,) = (row.removeprefix("Repeat") for row in said.splitlines() if row[:6] == "Repeat")
    assert not {"--tune", "--noise"} & set(shlex.split(repeat))
    Path("flow.txt").write_text(repeat)
    skseis("denoise @flow.txt line.sgy again.sgy")
    assert Path("again.sgy").read_bytes() == Path("tuned.sgy").read_bytes()


@pytest.mark.parametrize("command", ["plot", "deconvolve"])
def test_help_into_a_closed_pipe_is_quiet(command):
    reader, writer = os.pipe()
    os.close(reader)
    words = [sys.executable, "-m", "skseis", command, "--help"]
    done = subprocess.run(words, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert done.stderr == b""
