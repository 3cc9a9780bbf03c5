import os
from pathlib import Path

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


@pytest.fixture
def field_data():
    """The folder of public field data that SKSEIS_DATA names."""
    folder = os.environ.get("SKSEIS_DATA")
    if not folder:
        pytest.skip("SKSEIS_DATA is not set")
    return Path(folder)
