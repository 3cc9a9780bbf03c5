"""All else that users can pickle, and what each must still give when it is opened."""

import pickle
from pathlib import Path

import numpy as np
from sklearn.model_selection import GridSearchCV

import skseis
from skseis import datasets, io, metrics
from skseis.model_selection import NoSplit
from skseis.noise import estimate_noise
from tests.io.builders import seg2_bytes

DT = 0.004
CLEAN = datasets.make_gather((24, 200), random_state=0)
X = datasets.add_hum(datasets.add_noise(CLEAN, 6, random_state=0), 0, dt=DT, random_state=0)
CUBE = np.tile(CLEAN[:16, 60:92], (16, 1, 1)) * (1 + 0.3 * (np.arange(16) % 4 == 0))[:, None, None]
# A file keeps the headers in its reader's own classes, so it needs that reader.
NEEDS = {"file.mseed": "obspy", "file.seg2": "obspy", "file.h5": "dascore"}


def make_objects():
    """Return them by name. Files are written in the working directory."""
    import dascore
    import obspy

    io.write("file.sgy", X, dt=DT)
    stream = obspy.Stream([obspy.Trace(X[i], {"delta": DT, "station": f"S{i}"}) for i in range(3)])
    stream.write("file.mseed", "MSEED")
    Path("file.seg2").write_bytes(seg2_bytes(X[:3], lambda _: f"SAMPLE_INTERVAL {DT}"))
    times = np.datetime64("2020-01-01", "ns") + np.arange(200) * np.timedelta64(4, "ms")
    coords = {"distance": np.arange(3.0), "time": times}
    dascore.Patch(X[:3], coords=coords, dims=tuple(coords)).io.write("file.h5", "DASDAE")

    small = skseis.PatchDenoiser(patch_shape=4, random_state=0)
    chain, basis = skseis.AutoDenoiser(DT, denoiser=small), skseis.MDLBestBasis().fit(X)
    search = GridSearchCV(
        skseis.FXDeconvolution(), {"strength": [0.5, 1]}, scoring=metrics.blind_scorer, cv=NoSplit()
    )
    tune = {"denoiser__strength": [1.0, 1.2]}
    return {name: io.read(name) for name in ("file.sgy", *NEEDS)} | {
        "fibre": skseis.AutoDenoiser(DT, kind="das", denoiser=small).fit(X),
        "footprint": skseis.FootprintFilter().fit(CUBE),
        "search": search.fit(X),
        "compressed": (basis, basis.compress(X)),
        "noise": estimate_noise(X),
        "summary": skseis.transform_file(chain, "file.sgy", "out.sgy", tune=tune),
        "comparison": skseis.compare(X, {"mine": np.tanh}, clean=CLEAN),
    }


def use(name, thing):
    """Return what a user gets from one: an array, or else text."""
    if name.startswith("file"):
        io.write(f"copy-{name}", thing.data, like=thing)
        return io.read(f"copy-{name}").data
    if name == "compressed":
        return thing[0].decompress(thing[1])
    if name == "noise":
        return np.append(thing.spectrum, thing.std)
    if hasattr(thing, "transform"):
        return thing.transform(CUBE if name == "footprint" else X)
    return str(thing)


def pickled_objects():
    """Pickle each apart, so that one whose reader is missing does not stop the rest."""
    return {
        name: (pickle.dumps(thing, protocol=4), use(name, thing))
        for name, thing in make_objects().items()
    }
