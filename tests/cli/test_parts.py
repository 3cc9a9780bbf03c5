from pathlib import Path

import numpy as np
import pytest

from skseis import io
from tests.support import random_array


def write_with_nan(trace, **headers):
    io.write("in.sgy", random_array((len(headers["cdp"]), 50)), dt=0.004, headers=headers)
    with Path("in.sgy").open("r+b") as file:
        file.seek(3600 + (trace - 1) * (240 + 4 * 50) + 240)
        file.write(np.array(np.nan, ">f4").tobytes())


@pytest.mark.parametrize(
    "line",
    [
        "denoise in.sgy out.sgy --method fx --traces 5-30",
        "denoise in.sgy out.sgy --method fx --gather-by cdp --gathers 2-3",
        "denoise in.sgy out.sgy --method fx --traces 5-30 --gather-by cdp --gathers 2-3",
        "interpolate in.sgy out.sgy --traces 5-30",
        "stack in.sgy out.sgy --traces 5-30",
    ],
)
def test_a_bad_trace_in_a_part_has_its_number_in_the_file(skseis, line):
    write_with_nan(16, cdp=1 + np.arange(40) // 10)
    assert "trace 16 has NaN" in skseis(line, status=1).err


def test_added_traces_do_not_shift_the_number_of_a_bad_one(skseis):
    i, j = np.divmod(np.delete(np.arange(64), [10, 19]), 8)
    write_with_nan(30, cdp=1 + 8 * i + j, iline=1 + i, xline=1 + j)
    assert "trace 30 has NaN" in skseis("interpolate in.sgy out.sgy --cube", status=1).err


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_history_names_the_das_file_that_cannot_hold_it(skseis):
    dascore = pytest.importorskip("dascore")
    times = np.datetime64("2020-01-01", "ns") + np.arange(50) * np.timedelta64(4, "ms")
    coordinates = {"distance": np.arange(16.0), "time": times}
    patch = dascore.Patch(data=random_array((16, 50)), coords=coordinates, dims=tuple(coordinates))
    dascore.write(patch, "in.h5", "DASDAE")
    err = skseis("denoise in.h5 out.h5 --method fx --history").err
    assert "out.h5 has no text header" in err
    assert "samples.npy" not in err
