from importlib import import_module
from pkgutil import walk_packages

import skseis as package
from skseis._cli.compile import kernels


def test_every_kernel_is_compiled(skseis, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert "Cache" in skseis("compile").out
    for module in walk_packages(package.__path__, "skseis."):
        import_module(module.name)
    assert [kernel for kernel in kernels() if not kernel.signatures] == []
