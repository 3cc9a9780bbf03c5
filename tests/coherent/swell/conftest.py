import pytest

from skseis.datasets import add_swell, make_marine_shot


@pytest.fixture(scope="package")
def clean():
    shot = make_marine_shot((48, 750), random_state=0)
    shot.flags.writeable = False
    return shot


@pytest.fixture(scope="package")
def noisy(clean):
    shot = add_swell(clean, -15, dt=0.004, random_state=0)
    shot.flags.writeable = False
    return shot
