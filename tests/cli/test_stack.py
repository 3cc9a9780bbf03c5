from pathlib import Path

import numpy as np
import pytest
import segyio

from skseis import WeightedStack, io
from skseis.datasets import make_section
from tests.support import misfit, random_array

SECTION = make_section((5, 120), n_events=20, random_state=0)
GATHERS = SECTION[:, None] + 0.3 * SECTION.std() * random_array((5, 10, 120), dtype=np.float32)
CDPS, PLACES = np.indices((5, 10)).reshape(2, -1)


def write(name="cmps.sgy", traces=None, order=slice(None), **fields):
    offsets, midpoints = 100 + 50 * PLACES, 1000 + 25 * CDPS
    headers = {"cdp": 101 + CDPS, "offset": offsets}
    headers |= {"sx": midpoints - offsets // 2, "gx": midpoints + offsets // 2} | fields
    traces = (GATHERS if traces is None else traces).reshape(50, -1)
    io.write(name, traces[order], dt=0.004, headers={k: v[order] for k, v in headers.items()})


def field(name, path="stack.sgy"):
    with segyio.open(path, ignore_geometry=True) as file:
        return file.attributes(getattr(segyio.su, name))[:].tolist()


def test_unsorted_traces_stack_as_in_python_and_the_headers_give_the_fold(skseis):
    X = GATHERS.copy()
    X[1, :3] = X[4] = 0
    codes = np.where((CDPS == 2) & (PLACES == 0), 2, 1)
    write(traces=X, order=np.random.default_rng(0).permutation(50), trid=codes)
    X[2, 0] = 0
    assert "0 to 10" in skseis("stack cmps.sgy stack.sgy --history").out
    assert misfit(io.read("stack.sgy").data, WeightedStack().fit_transform(X)) < 1e-6
    assert field("nhs") == [10, 7, 9, 10, 0]
    assert field("trid") == [1, 1, 1, 1, 2]
    assert field("cdp") == [101, 102, 103, 104, 105]
    assert field("tracl") == [1, 2, 3, 4, 5]
    assert field("offset") == [0] * 5
    assert field("sx") == field("gx") == [1000, 1025, 1050, 1075, 1100]
    with segyio.open("stack.sgy", ignore_geometry=True) as file:
        assert (file.bin[segyio.BinField.SortingCode], file.bin[segyio.BinField.Traces]) == (4, 1)
        assert b"stack" in bytes(file.text[0])


@pytest.mark.parametrize("names", ["a.su b.su", "a.sgy b.npy", "a.npy b.npy", "a.npy b.sgy"])
def test_other_formats_and_settings(skseis, names):
    source, target = names.split()
    np.save(source, GATHERS) if source.endswith("npy") else write(source)
    skseis(f"stack {names} --set weights=equal --dt 0.004")
    assert misfit(io.read(target).data, GATHERS.mean(axis=1)) < 1e-6
    assert target != "b.sgy" or field("nhs", target) == [10] * 5


def test_components_stay_apart_and_auxiliary_traces_are_left_out(skseis):
    write(trid=np.select([CDPS == 0, PLACES % 2 == 0], [6, 11], 12))
    skseis("stack cmps.sgy stack.sgy --set weights=equal")
    expected = GATHERS[1:].reshape(4, 5, 2, -1).mean(axis=1).reshape(8, -1)
    assert misfit(io.read("stack.sgy").data, expected) < 1e-6
    assert field("trid") == [11, 12] * 4


def test_delays_are_allowed_for(skseis):
    is_late = PLACES % 2 == 0
    traces = SECTION[CDPS] + 0.1
    write(traces=np.where(is_late[:, None], traces[:, 10:], traces[:, :-10]), delrt=40 * is_late)
    assert "different times" in skseis("stack cmps.sgy stack.sgy").err
    assert misfit(io.read("stack.sgy").data, SECTION[:, :-10] + 0.1) < 1e-5
    assert field("delrt") == [0] * 5


def test_cdp_numbers_that_repeat_on_each_inline_draw_a_warning(skseis):
    write(iline=1 + PLACES // 5, xline=1 + CDPS)
    assert "--gather-by iline,xline" in skseis("stack cmps.sgy stack.sgy").err
    assert (
        "inlines" not in skseis("stack cmps.sgy stack.sgy --overwrite --gather-by iline,xline").err
    )
    assert field("nhs") == [5] * 10


def test_no_midpoint_is_made_up_where_receivers_are_not_placed(skseis):
    write(sx=np.full(50, 700), gx=np.zeros(50, int))
    skseis("stack cmps.sgy stack.sgy")
    assert (field("sx"), field("gx")) == ([700] * 5, [0] * 5)


def test_mistakes_are_named_and_leave_no_file(skseis, line):
    write()
    assert "no two traces" in skseis("stack line.sgy stack.sgy", status=1).err
    assert "'variance'" in skseis("stack cmps.sgy stack.sgy --set weights=best", status=1).err
    np.save("line.npy", line)
    assert "(cmps, offsets, samples)" in skseis("stack line.npy stack.npy", status=1).err
    assert not Path("stack.sgy").exists()
    assert "no effect" in skseis("stack cmps.sgy stack.sgy --set reference=mean --traces 20").err
    assert field("cdp") == [101, 102]
    assert "--overwrite" in skseis("stack cmps.sgy stack.sgy", status=1).err


def test_a_stack_has_the_header_of_its_nearest_live_trace(skseis):
    X = GATHERS.copy()
    X[1, :3] = 0
    write(traces=X, order=slice(None, None, -1), tracf=1 + PLACES)
    skseis("stack cmps.sgy stack.sgy")
    assert dict(zip(field("cdp"), field("tracf"), strict=True)) == {
        cdp: 4 if cdp == 102 else 1 for cdp in range(101, 106)
    }


def write_gathers(midpoints, cdps, scatter=0.0, **headers):
    """Write in.sgy, with eight traces at each midpoint that hold its index plus one."""
    places, offsets = np.repeat(np.arange(len(cdps)), 8), np.tile(200 * np.arange(1, 9), len(cdps))
    x = np.array(midpoints)[places]
    y = np.rint(np.random.default_rng(0).uniform(-scatter, scatter, len(x)))
    headers = {"cdp": np.array(cdps)[places], "offset": offsets, "sy": y, "gy": y} | headers
    data = (1 + places[:, None]) * np.sin(np.arange(64.0))
    headers |= {"sx": x - offsets // 2, "gx": x + offsets // 2}
    io.write("in.sgy", data, dt=0.004, headers=headers)


@pytest.mark.parametrize("distance", [600, 90_000])
def test_lines_that_share_their_cdp_numbers_are_stacked_apart(skseis, distance):
    midpoints = [5000 + line * distance + 25 * cdp for line in range(3) for cdp in range(2)]
    write_gathers(midpoints, [1, 2] * 3)
    assert "far apart" in skseis("stack in.sgy out.sgy").err
    result = io.read("out.sgy")
    assert result.header("sx").tolist() == midpoints
    np.testing.assert_allclose(result.data[:, 1], np.sin(1) * np.arange(1, 7), rtol=1e-4)


def test_the_scatter_of_a_crooked_line_parts_no_gather(skseis):
    write_gathers(5000 + 25 * np.arange(30), 1 + np.arange(30), scatter=400)
    skseis("stack in.sgy out.sgy")
    assert len(io.read("out.sgy").data) == 30


def test_with_no_cdp_the_line_numbers_serve_or_the_file_is_refused(skseis):
    write_gathers([5000] * 4, [0] * 4)
    assert "cdp is 0 in every trace" in skseis("stack in.sgy out.sgy", status=1).err
    write_gathers([5000] * 4, [0] * 4, xline=np.arange(32) // 8)
    skseis("stack in.sgy out.sgy")
    assert len(io.read("out.sgy").data) == 4


def test_nulls_add_nothing_to_the_fold(skseis):
    write_gathers([5000] * 3, [1, 2, 3])
    file = io.read("in.sgy")
    file.data[5:16] = -999.25
    io.write("nulls.sgy", file.data, like=file)
    skseis("stack nulls.sgy out.sgy")
    assert io.read("out.sgy").header("nhs").tolist() == [5, 0, 8]
