import numpy as np
import pytest

from skseis import BandPassFilter, io
from skseis.datasets import add_reverberation
from skseis.metrics import snr
from tests.support import random_array

BAND = "--method bandpass --set low=8 --set high=40"


def test_the_gate_and_the_mix_hold_for_a_whole_chain(skseis, line):
    skseis(f"denoise line.sgy bare.sgy {BAND} --method fx --tune")
    run = skseis(f"denoise line.sgy out.sgy {BAND} --method fx --tune --gate 0.1 --mix 0.25")
    assert "from 0.1 s, with 25% put back" in run.out
    before, bare, after = (io.read(f"{name}.sgy").data for name in ("line", "bare", "out"))
    np.testing.assert_array_equal(after[:, :25], before[:, :25])
    assert snr((0.75 * bare + 0.25 * before)[:, 51:], after[:, 51:]) > 100


def test_the_gate_follows_the_offsets_in_the_headers(skseis):
    X, offsets = random_array((20, 200), dtype=np.float32), 20 * np.arange(1, 21)
    io.write("shot.sgy", X, dt=0.004, headers={"offset": offsets})
    skseis(f"denoise shot.sgy out.sgy {BAND} --gate ,,1000")
    since, after = 0.004 * np.arange(200) - offsets[:, None] / 1000, io.read("out.sgy").data
    np.testing.assert_array_equal(after[since < 0], X[since < 0])
    bare = BandPassFilter(0.004, low=8, high=40).fit_transform(X)
    assert snr(bare[since > 0.1], after[since > 0.1]) > 100


@pytest.mark.parametrize(
    ("flags", "message"),
    [("--gate 0,,1500", "needs offsets"), ("--gate 200", "in seconds"), ("--mix 30", "at most 1")],
)
def test_a_bad_gate_writes_nothing(skseis, line, tmp_path, flags, message):
    assert message in skseis(f"denoise line.sgy out.sgy {BAND} {flags}", status=1).err
    assert not (tmp_path / "out.sgy").exists()


def test_predictive_deconvolution(skseis):
    clean = random_array((24, 800), dtype=np.float32)
    io.write("in.sgy", add_reverberation(clean, dt=0.004), dt=0.004)
    skseis("deconvolve in.sgy out.sgy --method predictive --set gap=0.05 --wavelet train.txt")
    assert snr(clean, io.read("out.sgy").data) > 18
    assert np.loadtxt("train.txt")[25] == pytest.approx([0.1, -0.6], abs=0.03)
