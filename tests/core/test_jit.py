import numba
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
