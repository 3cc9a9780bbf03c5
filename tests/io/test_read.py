import io as streams
import json
import warnings

import numpy as np
import pytest
import segyio
from hypothesis import given, settings
from hypothesis import strategies as st

from skseis import io
from tests.io.builders import CODES, MARKS, patched, segy_bytes, su_bytes, whole_numbers
from tests.support import random_array, seeds

DATA = whole_numbers((6, 100))
SEGY = segy_bytes(DATA)
REVISION_1 = patched(SEGY, 3501, "B", 1)
WAVES = 1000 * random_array((6, 100))
endians = st.sampled_from(["big", "little"])


@pytest.fixture(scope="module")
def read_bytes(tmp_path_factory):
    path = tmp_path_factory.mktemp("read") / "línea 1"

    def read(raw, **options):
        path.write_bytes(raw)
        return io.read(path, **options)

    return read


def npy_bytes(array):
    stream = streams.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


@pytest.mark.parametrize("endian", MARKS)
@pytest.mark.parametrize("code", CODES)
def test_every_sample_format(read_bytes, code, endian):
    data = DATA if code in (10, 11, 15, 16) else DATA - 64
    data = data * {7: 70_001, 15: 130_003, 2: 30_000_001, 1: 0.25}.get(code, 1)
    file = read_bytes(segy_bytes(data, code, endian))
    np.testing.assert_array_equal(file.data, data)
    assert file.dt == 0.004
    assert file.header("tracl").tolist() == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("endian", MARKS)
def test_ibm_floats_agree_with_segyio(tmp_path, endian):
    data = random_array((5, 80), dtype=np.float32) * np.logspace(-30, 30, 80, dtype=np.float32)
    (tmp_path / "a").write_bytes(segy_bytes(data, 1, endian))
    with segyio.open(tmp_path / "a", ignore_geometry=True, endian=endian) as file:
        np.testing.assert_array_equal(io.read(tmp_path / "a").data, file.trace.raw[:])


def test_unnormalised_ibm_float(read_bytes):
    raw = segy_bytes([[0]], 1)[:-4] + bytes.fromhex("43001000")
    assert read_bytes(raw).data.tolist() == [[1.0]]


def test_ieee_floats_under_the_code_of_ibm_are_doubted(read_bytes):
    with pytest.warns(UserWarning, match="really IEEE"):
        read_bytes(patched(segy_bytes(random_array((6, 100))), 3225, ">H", 1))


@pytest.mark.parametrize("endian", MARKS)
@pytest.mark.parametrize(("actual", "stated"), [(1, 5), (1, 2), (5, 2), (2, 1), (2, 5)])
def test_a_wrong_format_code_is_refused_with_the_right_one(read_bytes, actual, stated, endian):
    raw = patched(segy_bytes(WAVES, actual, endian), 3225, MARKS[endian] + "H", stated)
    with pytest.raises(ValueError, match=f"3225-3226 to {actual}"):
        read_bytes(raw)


def test_samples_in_another_byte_order_than_their_headers(read_bytes):
    swapped = WAVES.astype(np.float32).byteswap()
    with pytest.raises(ValueError, match="headers are big-endian, but its samples are not"):
        read_bytes(segy_bytes(swapped))


@pytest.mark.parametrize(
    ("data", "code"),
    [
        (1e-25 * WAVES, 5),
        (1e25 * WAVES, 1),
        (WAVES.round(), 5),
        (WAVES * np.logspace(-50, 0, 100), 5),  # as in the tails of a synthetic wavelet
        (np.sign(WAVES) * (1.2 + abs(WAVES) / 1e4), 5),
        (np.repeat([[340], [1500], [2500]], 2, axis=0) + abs(WAVES) / 100, 5),
        (np.clip(1e7 * WAVES, -2e9, 2e9).round(), 2),
        (2**30 + WAVES.round(), 2),
    ],
    ids=range(8),
)
@pytest.mark.filterwarnings("error")
def test_unusual_amplitudes_are_not_taken_for_a_wrong_code(read_bytes, data, code):
    actual = read_bytes(segy_bytes(data, code)).data
    np.testing.assert_allclose(actual, data, rtol=1e-6, atol=1e-44)


@pytest.mark.parametrize("padding", [bytes(200), b"\x1a"])
def test_padding_after_the_last_trace(read_bytes, padding):
    with pytest.warns(UserWarning, match="of padding. Check that 6 traces"):
        np.testing.assert_array_equal(read_bytes(SEGY + padding).data, DATA)


@pytest.mark.parametrize("encoding", ["cp037", "ascii"])
@pytest.mark.parametrize("count", [2, -1, 0, 1])
def test_extended_text_headers_however_they_are_counted(read_bytes, encoding, count):
    raw = segy_bytes(DATA, encoding=encoding, extended=["((A: b))", "((SEG: EndText))"])
    file = read_bytes(patched(raw, 3505, ">h", count))
    np.testing.assert_array_equal(file.data, DATA)
    assert file.text.splitlines()[0] == "C 1 A TEST LINE"


@pytest.mark.parametrize(
    "raw",
    [
        segy_bytes(DATA, count=462),
        segy_bytes(DATA, count=0),
        patched(SEGY, 3221, ">H", 0),
        patched(SEGY, 3221, ">H", 20),  # which divides the file too
        SEGY[:3260] + b"\x40" * 340 + SEGY[3600:],  # unassigned bytes, blank in EBCDIC
        SEGY[:3260] + b"\xff" * 340 + segy_bytes(DATA, count=0)[3600:],
        patched(REVISION_1, 3505, ">h", 1),  # five traces are as long as a text header
        patched(SEGY, 3269, ">I", 393_216_001),  # unassigned before revision 2
        patched(patched(patched(SEGY, 3501, "B", 2), 3529, ">i", 1), 3513, ">Q", 6) + b" " * 3200,
    ],
    ids=range(9),
)
def test_untidy_headers_give_the_right_values(read_bytes, raw):
    np.testing.assert_array_equal(read_bytes(raw).data, DATA)


def test_extra_trace_headers_of_revision_2(read_bytes):
    header = patched(patched(SEGY[:3600], 3501, ">H", 0x0200), 3507, ">I", 1)
    records = np.frombuffer(SEGY[3600:], np.uint8).reshape(6, -1)
    raw = header + np.hstack([records[:, :240], records]).tobytes()
    np.testing.assert_array_equal(read_bytes(raw).data, DATA)


@pytest.mark.parametrize(
    ("in_file", "in_traces", "dt"),
    [(0, 0, None), (0, 500, 0.0005), (2000, 0, 0.002), (63_536, 0, None), (40_000, 40_000, 0.04)],
)
def test_sample_interval_is_never_guessed(read_bytes, in_file, in_traces, dt):
    raw = patched(segy_bytes(DATA, interval=in_traces), 3217, ">H", in_file)
    assert read_bytes(raw).dt == dt


def test_sample_intervals_that_disagree_are_left_to_the_user(read_bytes):
    raw = segy_bytes(DATA, interval=2000)
    with pytest.warns(UserWarning, match="4 ms and its traces give 2 ms"):
        assert read_bytes(raw).dt is None
    with warnings.catch_warnings(action="error"):
        assert read_bytes(raw, dt=0.002).dt == 0.002


@given(seeds, endians, st.integers(1, 5), st.sampled_from([1, 50, 256, 257, 1028]))
def test_su_in_either_byte_order(read_bytes, seed, endian, n_traces, n_samples):
    data = random_array((n_traces, n_samples), seed, np.float32)
    np.testing.assert_array_equal(read_bytes(su_bytes(data, endian)).data, data)


def test_su_whose_byte_order_is_open(read_bytes):
    raw = su_bytes(np.zeros((3, 257)), "little")
    with pytest.raises(ValueError, match="either byte order"):
        read_bytes(raw)
    assert read_bytes(raw, endian="little").dt == 0.004


@pytest.mark.parametrize("dtype", ["<f4", ">f8", "<f2", ">i2", "u1"])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(7,), (5, 7), (3, 4, 7)])
def test_npy(read_bytes, dtype, order, shape):
    array = np.asarray(whole_numbers(shape), dtype, order)
    file = read_bytes(npy_bytes(array))
    np.testing.assert_array_equal(file.data, array, strict=False)
    assert (file.data.shape, file.dt, file.text) == (shape, None, "")


@pytest.mark.parametrize(
    ("raw", "cause"),
    [
        (b"", "empty"),
        (b"time,value\n" * 900, "not a SEG-Y"),
        (bytes(9000), "not a SEG-Y"),
        (b"\x1f\x8b" + bytes(50), "compressed"),
        (SEGY[:3600], "no traces"),
        (SEGY[:-1], "cut short"),
        (su_bytes(DATA)[:-1], "cut short"),
        (npy_bytes(DATA)[:-1], "cut short"),
        (npy_bytes(DATA).replace(b"(6, 100), }      ", b"(6000000, 10000)}"), "cut short"),
        (npy_bytes(np.array([{}])), "object"),
        (npy_bytes(1j * DATA), "complex"),
        (npy_bytes(DATA[:0]), "no traces"),
        (patched(SEGY, 3225, ">H", 4), "format code"),
        (patched(segy_bytes(np.ones((6, 120))), 3225, ">H", 3), "samples of 4 bytes"),
        (patched(SEGY, 3221, ">H", 60_000), "cut short"),
        (patched(REVISION_1, 3505, ">h", 30_000), "claim"),
        (patched(REVISION_1, 3505, ">h", -1), "EndText"),
        (SEGY + SEGY[3600:3700], "cut short"),
        (b"   1SY2.0RECORD".ljust(128) + SEGY, "tape label"),
        (patched(patched(SEGY, 3501, "B", 2), 3513, ">Q", 7), "promises 7 traces"),
        (segy_bytes([np.ones(n) for n in (100, 90, 110)]), "differ in length"),
        (segy_bytes(DATA, 1)[:-4] + b"\x7f\xff\xff\xff", "trace 6 has infinity"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_are_refused_by_name_and_cause(read_bytes, raw, cause):
    with pytest.raises(ValueError, match=f"línea 1: .*{cause}"):
        read_bytes(raw)


def test_a_wrong_byte_order_is_refused(read_bytes):
    for raw in (SEGY, su_bytes(DATA)):
        with pytest.raises(ValueError, match="big-endian"):
            read_bytes(raw, endian="little")


def test_nan_is_returned_with_the_number_of_its_trace(read_bytes):
    data = np.where(np.arange(600).reshape(6, 100) == 304, np.nan, DATA)
    with pytest.warns(UserWarning, match="trace 4 has NaN at sample 5"):
        np.testing.assert_array_equal(read_bytes(segy_bytes(data)).data, data)


def test_header_fields_by_name_and_position(read_bytes):
    file = read_bytes(patched(SEGY, 3600 + 9, ">i", -70_000))
    for key in ("fldr", "FieldRecord", "field_record", "FFID", 9, "9"):
        assert file.header(key)[0] == -70_000
    assert file.header("9:2")[0] == -2
    assert file.header(115)[0] == 100
    for key in ("fldrr", 0, 239, 1.5):
        with pytest.raises(ValueError, match="not a trace header field"):
            file.header(key)


SOUND_FILES = [SEGY, patched(segy_bytes(DATA, 3), 3501, "B", 2), su_bytes(DATA), npy_bytes(DATA)]
places = st.one_of(
    st.integers(0, 130), st.integers(3216, 3300), st.integers(3500, 3532), st.integers(3712, 3718)
)


@settings(max_examples=600)
@given(
    st.sampled_from(SOUND_FILES),
    st.dictionaries(places, st.integers(0, 255), max_size=6),
    st.none() | st.integers(0, 8000),
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_damaged_headers_read_or_raise_value_error(read_bytes, sound, damage, length):
    raw = bytearray(sound)
    for place, value in damage.items():
        raw[place] = value
    try:
        file = read_bytes(raw[:length])
    except ValueError as error:
        assert "línea 1" in str(error)
    else:
        assert 0 < file.data.size <= len(raw)


@pytest.mark.filterwarnings("ignore:.*not normalised")
def test_public_test_files(field_data):
    expected = json.loads((field_data / "segy" / "expected.json").read_text())
    for name, truth in expected.items():
        if "sum" in truth:
            data = io.read(field_data / "segy" / name).data
            assert list(data.shape) == truth["shape"], name
            assert data.sum(dtype=float) == pytest.approx(truth["sum"], rel=1e-5, abs=0), name


MANY = 1000 * random_array((24, 100), dtype=np.float32)


@pytest.mark.parametrize("endian", MARKS)
def test_enough_ieee_floats_under_the_code_of_ibm_are_read_rightly(read_bytes, endian):
    raw = patched(segy_bytes(MANY, 5, endian), 3225, MARKS[endian] + "H", 1)
    with pytest.warns(UserWarning, match="read as IEEE"):
        np.testing.assert_array_equal(read_bytes(raw).data, MANY)
    assert not np.allclose(read_bytes(raw, sample_format="ibm").data, MANY)


@pytest.mark.parametrize(
    "stated", [200, 140, 180]
)  # twice; one that does not divide; one that does
def test_a_stale_count_in_both_headers(read_bytes, tmp_path, stated):
    raw = patched(segy_bytes(MANY, count=stated), 3221, ">H", stated)
    with pytest.warns(UserWarning, match="recur every 100"):
        file = read_bytes(raw)
    io.write(tmp_path / "out", file.data, like=file)
    assert (tmp_path / "out").read_bytes() == segy_bytes(MANY)


@pytest.mark.parametrize(
    ("raw", "cause", "remedy"),
    [
        (su_bytes(MANY.byteswap()), "samples are not", {"sample_format": "ieee-swapped"}),
        (patched(segy_bytes(MANY), 3225, ">H", 4), "fixed point", {"sample_format": 5}),
        (patched(segy_bytes(MANY), 3225, ">H", 0), "means nothing", {"sample_format": "IEEE"}),
        (
            patched(segy_bytes(MANY, count=0, interval=0), 3221, ">H", 99),
            "--samples",
            {"n_samples": 100},
        ),
    ],
    ids=range(4),
)
def test_what_a_refusal_asks_for_settles_it(read_bytes, raw, cause, remedy):
    with pytest.raises(ValueError, match=cause):
        read_bytes(raw)
    np.testing.assert_array_equal(read_bytes(raw, **remedy).data, MANY)


def test_su_of_uneven_traces_is_refused_as_that(read_bytes):
    with pytest.raises(ValueError, match="SU, and its traces differ in length"):
        read_bytes(su_bytes(MANY) + su_bytes(MANY[:, :70]))


def test_blank_fields_of_revision_2_say_nothing(read_bytes):
    raw = patched(patched(SEGY, 3501, "B", 2), 3507, "26s", b" " * 26)
    np.testing.assert_array_equal(read_bytes(raw).data, DATA)


def test_ieee_floats_with_a_dc_bias_are_not_taken_for_ibm(tmp_path):
    biases = np.array([[-6], [20], [-100], [400]])
    data = (biases + np.random.default_rng(0).uniform(-0.5, 0.5, (4, 300))).astype(np.float32)
    io.write(tmp_path / "biased.sgy", data, dt=0.004)
    np.testing.assert_array_equal(io.read(tmp_path / "biased.sgy").data, data)
