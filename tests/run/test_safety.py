"""Null values, and files that change during a run."""

import numpy as np
import pytest
from sklearn.preprocessing import FunctionTransformer

from skseis import io, transform_file
from skseis._cli import main
from skseis.io._writing.writer import Writer
from tests.io.builders import patched
from tests.support import random_array

DATA = random_array((200, 300), dtype=np.float32)
SHOTS = {"fldr": np.arange(200) // 10}


class Foreign(FunctionTransformer):
    inverse_transform = property()  # a filter, not a coder


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("null", [-999.25, 1e30, 99_999])
@pytest.mark.parametrize("where", [np.s_[:100], np.s_[5, 200:], np.s_[:, 250:]])
def test_nulls_are_known_to_any_estimator_and_to_the_summary(null, where):
    data, expected = DATA.copy(), DATA / 2
    data[where] = expected[where] = null
    io.write("in.sgy", data, dt=0.004, headers=SHOTS)
    halve = Foreign(lambda X: X / 2 + 0 * np.sqrt(10 - np.abs(X)))
    summary = transform_file(halve, "in.sgy", "out.sgy", gather_by="fldr")
    np.testing.assert_array_equal(io.read("out.sgy").data, expected)
    assert summary.removed_share == pytest.approx(0.25)
    assert f"{null:g} taken as null" in summary.input


def test_a_count_that_equals_a_null_by_chance_is_filtered():
    data = np.rint(1000 * DATA)
    data[3, 100:] = data[150, 7] = -999
    np.save("in.npy", data)
    transform_file(Foreign(lambda X: X / 2), "in.npy", "out.npy")
    assert (np.load("out.npy")[3, 200], np.load("out.npy")[150, 7]) == (-999, -499.5)


@pytest.fixture
def meanwhile(monkeypatch):
    def arrange(action):
        blend = Writer.blend
        monkeypatch.setattr(Writer, "blend", lambda *given: (blend(*given), action()))
        io.write("in.sgy", DATA, dt=0.004)

    return arrange


def test_an_input_that_is_rewritten_is_an_error(meanwhile, tmp_path):
    path = tmp_path / "in.sgy"
    meanwhile(lambda: path.write_bytes(patched(path.read_bytes(), 4001, ">f", 7.0)))
    with pytest.raises(ValueError, match=r"in\.sgy changed while"):
        transform_file(Foreign(), "in.sgy", "out.sgy", noise="noise.sgy")
    assert list(tmp_path.iterdir()) == [path]


def test_an_output_that_appears_is_kept_and_so_is_the_result(meanwhile, tmp_path, capsys):
    meanwhile(lambda: (tmp_path / "out.sgy").write_bytes(b"theirs"))
    assert main(["denoise", "in.sgy", "out.sgy", "--method", "highpass"]) == 1
    (spare,) = tmp_path.glob("out.sgy.*")
    assert spare.name in capsys.readouterr().err
    assert (tmp_path / "out.sgy").read_bytes() == b"theirs"
    assert io.read(spare).data.shape == DATA.shape
