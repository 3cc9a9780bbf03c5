import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

# Seeded, and with no deadline, since the first example of a kernel compiles it.
settings.register_profile(
    "skseis",
    max_examples=25,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("skseis")

# `pytest -m quick`: the glue that leans on other libraries, and each estimator's contract.
QUICK = (
    "tests/checks/",
    "tests/io/",
    "tests/run/test_per_gather.py",
    "tests/scoring/",
    "tests/stored/",
    "tests/test_base.py",
    "tests/test_contract.py",
    "tests/test_first_calls.py",
    "tests/test_layout.py",
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.startswith(QUICK):
            item.add_marker("quick")


@pytest.fixture(autouse=True)
def seeded():
    """scikit-learn's checks, and a `random_state` of None, draw on NumPy's global generator."""
    np.random.seed(0)  # noqa: NPY002


@pytest.fixture
def field_data():
    """The folder of public field data that SKSEIS_DATA names."""
    folder = os.environ.get("SKSEIS_DATA")
    if not folder:
        pytest.skip("SKSEIS_DATA is not set")
    return Path(folder)
