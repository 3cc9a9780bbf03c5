"""The shape of the package: its layers, its folders and its public names."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import skseis

ROOT = Path(skseis.__file__).parent
MOST_ENTRIES = 20

# From the top down. A module imports only from its own package and from the rows below.
LAYERS = """
__main__
_cli
results
_workflows
_run
_auto
_windowed _gated plot metrics model_selection datasets io
_random.seislet
_random _coherent _restore
_coders
base
_transformer
_scoring
_reconstruct
_traits
_chains
noise coding
_findings
_signal
_traces
_accel
_checks
_migrations _moved _typing exceptions __init__
"""
DEPTHS = {name: depth for depth, row in enumerate(LAYERS.split("\n")) for name in row.split()}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in ROOT.rglob("*.py")
}


def layer_of(module):
    parts = module.split(".")
    return next(name for name in (".".join(parts[:2]), parts[0]) if name in DEPTHS)


def imports_of(module):
    """Yield the modules of the package that one imports, at its top or inside a function."""
    for node in ast.walk(ast.parse(MODULES[module].read_bytes())):
        if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "skseis":
            home = node.module.removeprefix("skseis").lstrip(".")
            for name in node.names:
                lazy = (not home and skseis._HOMES.get(name.name)) or name.name
                tries = [f"{home}.{lazy}".lstrip("."), home]
                tries = [f"{each}{end}" for each in tries for end in ("", ".__init__")]
                yield next((each for each in tries if each in MODULES), "__init__")


def test_imports_point_down():
    upward = [
        (module, target)
        for module in MODULES.keys() - {"__init__"}
        for target in imports_of(module)
        if layer_of(target) != layer_of(module)
        and DEPTHS[layer_of(target)] <= DEPTHS[layer_of(module)]
    ]
    assert upward == []


def test_imports_make_no_circle():
    graph = {module: set(imports_of(module)) for module in MODULES}
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)


def test_the_engine_knows_no_estimator():
    used = {layer_of(t) for module in MODULES if module[:5] == "_run." for t in imports_of(module)}
    assert not used & {"_auto", "_random", "_coherent", "_coders", "_restore"}


def test_no_folder_is_crowded():
    folders = {path.parent for path in MODULES.values()}
    for folder in folders:
        assert sum(path.is_file() for path in folder.iterdir()) <= MOST_ENTRIES, folder
    assert sum(folder.parent == ROOT for folder in folders) <= MOST_ENTRIES


def test_the_public_names_load_and_no_others():
    assert all(getattr(skseis, name).__doc__ for name in skseis.__all__)
    with pytest.raises(AttributeError, match="PatchDenoizer"):
        skseis.PatchDenoizer  # noqa: B018
    assert "__getattr__" not in (ROOT / "__init__.pyi").read_text()  # or any name would type-check
