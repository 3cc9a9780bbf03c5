"""Store the pickles and module names of this release: ``python -m tests.stored``."""

import lzma
import pickle
from contextlib import chdir
from pkgutil import walk_packages
from tempfile import TemporaryDirectory

import numpy as np

import skseis
from tests.stored import FOLDER
from tests.stored.objects import pickled_objects
from tests.test_contract import DATA, NAMES, build

SMALL = {
    "AutoDenoiser": {"denoiser": skseis.PatchDenoiser(patch_shape=6, random_state=0)},
    "DDTFDictionary": {"max_iter": 1},
    "KSVDDictionary": {"n_components": 8},
    "PatchDenoiser": {"patch_shape": 6},
    "PatchExtractor": {"stride": 4},
    "SGKDictionary": {"n_components": 8},
    "SparseCodeShrinkage": {"n_components": 4},
}

if __name__ == "__main__":
    fitted = {name: build(name).set_params(**SMALL.get(name, {})).fit(DATA) for name in NAMES}
    # Every fourth trace, at half precision, is enough to tell and keeps the file small.
    results = {
        name: skseis.reconstruct(estimator, DATA)[::4].astype(np.float16)
        for name, estimator in fitted.items()
    }
    gathers = DATA.reshape(4, 10, -1)
    others = {
        "PerGather": skseis.PerGather(skseis.EigensectionFilter(2)).fit(gathers),
        "WeightedStack": skseis.WeightedStack().fit(gathers),
    }
    fitted |= others
    results |= {name: other.transform(gathers).astype(np.float16) for name, other in others.items()}
    with lzma.open(FOLDER / f"{skseis.__version__}.pickle.xz", "xb") as file:
        pickle.dump((np.array(DATA), fitted, results), file, protocol=4)

    with TemporaryDirectory() as folder, chdir(folder):
        objects = pickled_objects()
    with lzma.open(FOLDER / f"{skseis.__version__}-objects.pickle.xz", "xb") as file:
        pickle.dump(objects, file, protocol=4)

    names = {module.name for module in walk_packages(skseis.__path__, "skseis.")}
    names = names - {"skseis.__main__"} | set((FOLDER / "modules.txt").read_text().split())
    (FOLDER / "modules.txt").write_text("\n".join(sorted(names)) + "\n")
