import os
import shutil
import subprocess
import sys
from importlib import import_module
from pkgutil import walk_packages

import numba
import numpy as np
import pytest
from numba.extending import is_jitted

import skseis
from skseis._accel.jit import jit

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


def test_a_cached_file_for_other_types_is_not_run(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    kernel = jit(double)
    assert (kernel(1), kernel(0.25)) == (2, 0.5)
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    shutil.copy(for_integers, for_floats)
    assert jit(double)(0.25) == 0.5


def test_no_kernel_calls_another():
    """It would round differently once cached. Kernels share code through `inner_jit`."""
    modules = [import_module(info.name) for info in walk_packages(skseis.__path__, "skseis.")]
    kernels = [value for module in modules for value in vars(module).values() if is_jitted(value)]
    assert len(kernels) > 50
    for kernel in kernels:
        names, scope = kernel.py_func.__code__.co_names, kernel.py_func.__globals__
        assert not [name for name in names if is_jitted(scope.get(name))], kernel


def test_lanes_stay_inside_their_arrays():
    """Compiled lanes check no address, so run their twins."""
    script = (
        "import numpy as np, skseis;"
        "rng = np.random.default_rng(0);"
        "events = lambda *n: 8 * np.sin(0.7 * np.indices(n).sum(0)) + rng.normal(size=n);"
        "skseis.PatchDenoiser(random_state=0).fit_transform(events(13, 21));"
        "skseis.PatchDenoiser(noise=1.0, random_state=0).fit_transform(events(2, 3, 5));"
        "skseis.PatchDenoiser(noise=None, random_state=0).fit_transform(events(2, 1));"
        "skseis.SGKDictionary(19, max_iter=1).fit(rng.normal(size=(70, 5)))"
    )
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", script]
    subprocess.run(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, check=True)


@pytest.mark.parametrize(("factor", "shift", "expected"), [(3, 0, 30), (2, 1, 21)])
def test_a_changed_helper_or_constant_renews_the_kernel(tmp_path, factor, shift, expected):
    def result(factor, shift):
        (tmp_path / "numbers_of.py").write_text(f"SHIFT = {shift}")
        (tmp_path / "helpers.py").write_text(
            f"from skseis._accel.jit import inner_jit\n@inner_jit\ndef scale(x): return {factor}*x"
        )
        command = [sys.executable, "-Bc", "from kernels import run; print(run(10))"]
        paths = os.pathsep.join([str(tmp_path), *sys.path])
        return int(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": paths}))

    (tmp_path / "kernels.py").write_text(
        "from skseis._accel.jit import jit\nfrom helpers import scale\n"
        "from numbers_of import SHIFT\n@jit\ndef run(x): return scale(x) + SHIFT"
    )
    assert result(2, 0) == 20
    assert result(factor, shift) == expected
