import numpy as np

from skseis import datasets, io
from skseis.metrics import snr

GIVEN = {"dt": 0.004, "random_state": 1}


def test_multiples_take_their_offsets_from_the_headers(skseis):
    offsets = 3 * np.arange(8, 32) ** 2
    clean = np.array([datasets.make_corrected_gather(offsets, 300, random_state=s) for s in (0, 2)])
    noisy = datasets.add_multiples(clean, offsets=offsets, **GIVEN).reshape(48, -1)
    headers = {"cdp": np.repeat([1, 2], 24), "offset": np.tile(offsets, 2)}
    io.write("in.sgy", noisy, dt=0.004, headers=headers)
    skseis("denoise in.sgy out.sgy --method multiples --gather-by cdp")
    assert snr(clean.reshape(48, -1), io.read("out.sgy").data) > 16


def test_a_range_of_velocities(skseis):
    clean, offsets = datasets.make_gather((32, 300), random_state=0), 10 * np.arange(1, 33)
    noisy = datasets.add_air_blast(clean, offsets=offsets, **GIVEN)
    io.write("in.sgy", noisy, dt=0.004, headers={"offset": offsets})
    skseis("denoise in.sgy out.sgy --method dip --set velocities=260,440 --gate 0")
    assert snr(clean[:, 30:], io.read("out.sgy").data[:, 30:]) > 14


def test_interference_of_unknown_dip(skseis):
    clean = datasets.make_marine_shot((60, 500), random_state=0)
    io.write("in.sgy", datasets.add_interference(clean, dip=-0.004, **GIVEN), dt=0.004)
    skseis("denoise in.sgy out.sgy --method canceller --set dip=auto")
    assert snr(clean, io.read("out.sgy").data) > 20


def test_footprint_needs_a_cube(skseis, line):
    clean = datasets.make_cube((40, 40, 48), random_state=0)
    np.save("in.npy", datasets.add_footprint(clean, 6, period=4, random_state=0))
    skseis("denoise in.npy out.npy --method footprint")
    assert snr(clean, np.load("out.npy")) > 16
    assert "--cube" in skseis("denoise line.sgy out.sgy --method footprint", status=1).err
