import os
import shutil
import subprocess
import sys

import numba
import numpy as np
import pytest

from skseis._core.jit import jit

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


def test_a_kernel_is_cached_and_releases_the_lock():
    kernel = jit(lambda x: x)
    assert kernel.stats.cache_path is not None
    assert kernel.targetoptions["nogil"]


def test_a_kernel_runs_where_no_cache_can_be_written():
    # Code without a file has no place for a cache, like code in a read-only installation.
    kernel = jit(eval("lambda x: 1.0 / x"))
    assert kernel.stats.cache_path is None
    assert kernel(0.0) == float("inf")


def double(x):
    return 2 * x


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_mended(tmp_path, monkeypatch, pattern):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    jit(double)(1)
    next(tmp_path.rglob(pattern)).write_bytes(b"rubbish")
    assert jit(double)(2) == 4
    kernel = jit(double)
    assert kernel(3) == 6
    assert kernel.stats.cache_hits


def test_a_cache_that_is_lost_costs_only_the_compile(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    kernel = jit(double)
    shutil.rmtree(tmp_path / "cache")
    (tmp_path / "cache").touch()
    assert kernel(2) == 4


def test_fresh_kernels_give_the_bytes_that_cached_ones_do(tmp_path):
    script = (
        "from skseis import PatchDenoiser, datasets;"
        "X = datasets.add_noise(datasets.make_section((60, 150), random_state=0), random_state=0);"
        "print(PatchDenoiser(random_state=0).fit_transform(X).tobytes().hex())"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    fresh, cached = (
        subprocess.check_output([sys.executable, "-c", script], env=environment) for _ in range(2)
    )
    assert any(tmp_path.rglob("*.nbc"))
    assert np.array_equal(list(fresh), list(cached))
