import lzma
import pickle
from importlib import import_module
from pkgutil import walk_packages

import numpy as np
import pytest
from sklearn.base import clone

import skseis
from skseis import _migrations, _moved, results
from skseis.datasets import make_section
from skseis.metrics import snr
from skseis.noise import estimate_noise
from tests.stored import FOLDER, objects
from tests.support import misfit
from tests.test_contract import RESHAPERS

RELEASES = sorted(FOLDER.glob("*[0-9].pickle.xz"))
# Their results may improve with the noise model.
MEASURE_NOISE = ("AutoDenoiser", "PatchDenoiser", "RankReductionFilter", "SeisletFilter")
CLEAN = make_section((40, 200), n_events=8, random_state=0)  # the signal of the stored data


def load(path):
    return pickle.loads(lzma.decompress(path.read_bytes()))


def assert_as_clean(result, stored, truth):
    assert snr(truth, result) > snr(truth, stored.astype(float)) - 0.5


def test_this_release_is_stored():
    is_release = "dev" not in skseis.__version__
    assert (FOLDER / f"{skseis.__version__}.pickle.xz" in RELEASES) == is_release


@pytest.mark.parametrize("path", RELEASES, ids=lambda path: path.name)
def test_stored_estimators_open_and_give_their_results(path):
    X, fitted, results = load(path)
    for name, estimator in fitted.items():
        assert isinstance(clone(estimator), getattr(skseis, name))
        if name in RESHAPERS:
            result = estimator.transform(X.reshape(4, 10, -1))
        else:
            result = skseis.reconstruct(estimator, X)[::4]
        if name in MEASURE_NOISE:
            assert_as_clean(result, results[name], CLEAN[::4] * (X[::4] != 0))
        else:
            assert misfit(result, results[name]) < 0.02, name


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*-results.pickle.xz")), ids=lambda p: p.name)
def test_stored_results_and_chains_open_whole(path, tmp_path):
    clean, X, stored, expected = load(path)
    assert_as_clean(stored["fibre"].transform(X), expected["fibre"], clean)
    assert_as_clean(stored["per gather"].transform([X])[0], expected["per gather"], clean)
    assert np.isfinite(stored["per gather"].score([X]))

    assert isinstance(stored["compressed"], results.Compressed)
    unpacked = stored["best basis"].decompress(stored["compressed"])
    assert misfit(unpacked, expected["compressed"]) < 1e-3

    np.testing.assert_array_equal(stored["file"].data, X)
    skseis.io.write(tmp_path / "copy.sgy", X, like=stored["file"])
    assert (tmp_path / "copy.sgy").read_bytes() == expected["file"]

    summary = stored["summary"]
    assert isinstance(summary, results.FileSummary)
    assert str(summary) == expected["summary"]
    assert [trial.is_best for trial in summary.trials] == [True, False]
    np.testing.assert_array_equal(summary.excerpt.before, X)


@pytest.mark.parametrize(
    ("name", "stored", "expected"),
    [
        pytest.param(name, *pair, id=f"{path.name}-{name}")
        for path in sorted(FOLDER.glob("*-objects.pickle.xz"))
        for name, pair in load(path).items()
    ],
)
def test_other_stored_objects_open_whole(name, stored, expected, tmp_path, monkeypatch):
    pytest.importorskip(objects.NEEDS.get(name, "skseis"))
    monkeypatch.chdir(tmp_path)
    result = objects.use(name, pickle.loads(stored))
    if name == "fibre":
        assert_as_clean(result, expected, objects.CLEAN)
    elif isinstance(expected, str):
        assert result == expected
    else:
        assert misfit(result, expected) < 0.02


def test_a_release_stores_every_picklable_class():
    if "dev" in skseis.__version__:
        pytest.skip("only a release is stored")
    for module in walk_packages(skseis.__path__, "skseis."):
        import_module(module.name.removesuffix(".__main__"))

    def leaves(kind):
        own = [
            each
            for each in kind.__subclasses__()
            if each.__module__.startswith("skseis.")
            and hasattr(import_module(each.__module__), each.__name__)  # or it is from an example
        ]
        return [name for each in own for name in leaves(each)] or [kind.__name__]

    paths = FOLDER.glob(f"{skseis.__version__}*.xz")
    stored = b"".join(lzma.decompress(path.read_bytes()) for path in paths)
    missing = {name for name in leaves(_migrations.Versioned) if name.encode() not in stored}
    assert missing <= {"AboutTrends", "PlainFunction"}  # these only travel to workers


def test_every_module_of_a_release_can_be_imported():
    for name in (FOLDER / "modules.txt").read_text().split():
        import_module(name)
        import_module(_moved.new_name(name) or name)


def test_no_present_module_has_an_old_name():
    names = [module.name for module in walk_packages(skseis.__path__, "skseis.")]
    assert [name for name in names if _moved.new_name(name)] == []


@pytest.mark.parametrize("thing", [skseis.FXDeconvolution(), estimate_noise(np.ones((8, 64)))])
def test_a_pickle_carries_its_version(thing, monkeypatch):
    monkeypatch.setattr(skseis, "__version__", "7.0.0")
    stored = pickle.dumps(thing)
    assert vars(pickle.loads(stored)).keys() == vars(thing).keys()

    def mark(state):
        return state | {"is_migrated": True}

    monkeypatch.setattr(skseis, "__version__", "10.0.0")
    for last, is_needed in ("6.9.0", False), ("7.0.0", True):
        monkeypatch.setattr(_migrations, "MIGRATIONS", [(last, type(thing).__name__, mark)])
        assert hasattr(pickle.loads(stored), "is_migrated") == is_needed
    monkeypatch.setattr(skseis, "__version__", "6.0.0")
    with pytest.warns(UserWarning, match="pickled by skseis 7.0.0.*upgrade"):
        pickle.loads(stored)
