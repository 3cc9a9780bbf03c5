from pathlib import Path

import numpy as np

from skseis import io
from tests.run.continuous.recording import cut, earthquake
from tests.support import random_array


def test_a_coda_over_three_files_stays_and_a_bad_file_costs_no_other(skseis, tmp_path):
    clean = earthquake((24, 4500), 1000, 3000)
    paths = cut(tmp_path, clean + random_array(clean.shape, 1, np.float32), 1500)
    Path("junk.h5").write_bytes(b"junk")
    Path("out").mkdir()
    run = skseis("denoise --report r.csv", paths[2], "junk.h5", *paths[:2], "out", status=1)
    assert "1 of 4 files failed: junk.h5" in run.err
    assert "file 3 of 3 in a record of 18 s" in run.out
    assert len(Path("r.csv").read_text().splitlines()) == 4
    for path, coda in zip(paths, np.hsplit(clean, 3), strict=True):
        assert np.vdot(io.read(Path("out", path.name)).data, coda) > 0.95 * np.vdot(coda, coda)


def test_a_source_that_moves_slowly_along_a_fibre_is_no_stationary_noise(skseis, tmp_path):
    place = (np.arange(9000) - 1500) / 200
    passing = np.exp(-(((np.arange(32)[:, None] - place) / 3) ** 2))
    clean = (passing * earthquake((1, 9000), -1, np.inf) / 2).astype(np.float32)
    paths = cut(tmp_path, clean + random_array(clean.shape, 1, np.float32), 4500)
    Path("out").mkdir()
    skseis("denoise", *paths, "out")
    result = np.hstack([io.read(Path("out", path.name)).data for path in paths])
    assert (result - clean).std() < 0.3
