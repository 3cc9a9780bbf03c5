"""The modules of earlier releases, under their old names, since pickles name them."""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


def _into(package: str, old_prefix: str, names: str) -> dict[str, str]:
    return {old_prefix + name: f"{package}.{name}" for name in names.split()}


# Old name: new name. An entry also covers the modules inside it, unless they have their own.
MOVED = {
    **_into("_random", "_", "best_basis eigensections fx rank_reduction seislet"),
    **_into("_coherent", "_", "common_mode ground_roll hum swell"),
    **_into("_coders", "_", "dictionary patches tight_frame"),
    **_into("_restore", "_", "interpolation stack"),
    **_into("_accel", "_core.", "eigen jit lanes lanes_code memory products threads"),
    **_into("_traces", "_core.", "amplitudes guard nulls"),
    **_into("_traces", "_signal.", "mutes outline"),
    **_into("_scoring", "metrics._", "blind coherent splits sure"),
    **_into("_coders.shrinkage", "_ica.", "negentropy priors subspace unmixing"),
    **_into("io._formats", "io._", "codes file_header headers layout npy"),
    **_into("io._formats", "io._", "open samples segy su traces"),
    **_into("io._survey", "io._", "census cube facts gathers geometry guess order panels table"),
    **_into("io._writing", "io._", "missing output part stacked writer"),
    **_into("_run", "_cli.", "cluster learning sample stream"),
    "_auto.findings": "_findings",
    "_auto.steady": "_auto.stationary",
    "_blocks": "_run",
    "_blocks.transform": "_run.arrays",
    "_cli.steps": "_cli.chain",
    "_core": "_checks",
    "_core.base": "base",
    "_core.layout": "_checks.axes",
    "_core.lineage": "_scoring.caller",
    "_core.offsets": "base",
    "_core.sampling": "_signal.subsets",
    "_core.silence": "_traces.filtered_mutes",
    "_core.tiling": "_signal.tiling",
    "_core.traits": "_traits",
    "_core.typing": "_typing",
    "_denoiser": "_random.patch",
    "_denoiser.dips": "_signal.dips",
    "_ica": "_restore.deconvolution",
    "_ica.deconvolver": "_restore.deconvolution.estimator",
    "_ica.shrinkage": "_coders.shrinkage.estimator",
    "_per_gather": "_run.per_gather",
    "_signal.bends": "_signal.phase",
    "_signal.bias": "_signal.dc_bias",
    "_streaming": "_run",
    "_swell.statistics": "_signal.robust",
    "io._converted": "io._records.working_copy",
    "io._das": "io._records.das",
    "io._obspy": "io._records.stations",
    "io._plausibility": "io._formats.sample_check",
    "io._streams": "io",
    "metrics._smoothing": "_signal.taps",
    "metrics._snr": "_signal.snr",
    "noise._erratic": "noise",
    "noise._evening": "noise._equalisation",
    "noise._grid": "_signal.grid",
    "noise._quiet": "noise._quiet_wavenumbers",
    "noise._traces": "noise",
}


def new_name(old: str) -> str | None:
    """Return the full name that a module has now, or None if it has not moved."""
    package, *parts = old.split(".")
    for length in range(len(parts), 0, -1):
        if package == "skseis" and (home := MOVED.get(".".join(parts[:length]))):
            return ".".join([package, home, *parts[length:]])
    return None


class _OldNames(MetaPathFinder, Loader):
    """Makes, for an old name, a module that looks everything up in the new one."""

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(fullname, self, is_package=True) if new_name(fullname) else None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(_look_up, str(new_name(module.__name__)))


def _look_up(home: str, name: str) -> Any:
    if name.startswith("__"):  # as tools ask of every loaded module
        raise AttributeError(name)
    return getattr(import_module(home), name)


def keep_old_names() -> None:
    """Let the old names be imported. An upgrade may have left their folders, so this goes first."""
    sys.meta_path.insert(0, _OldNames())
