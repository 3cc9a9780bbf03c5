from collections import deque

import numpy as np
import pytest

from skseis._accel import workspace
from skseis._accel.workspace import Workspace


@pytest.fixture(autouse=True)
def nothing_kept(monkeypatch):
    monkeypatch.setattr(workspace, "_kept", deque(maxlen=workspace._kept.maxlen))


def test_memory_is_lent_again_but_never_twice_at_once():
    space = Workspace()
    with space.lent((4, 8)) as first, space.lent((4, 8)) as second:
        assert not np.shares_memory(first, second)
    with space.lent((3, 2)) as smaller:
        assert smaller.shape == (3, 2)
        assert np.shares_memory(smaller, first)
    with space.lent((9, 9)) as larger:
        assert larger.shape == (9, 9)


def test_only_a_little_outlives_a_workspace(monkeypatch):
    monkeypatch.setattr(workspace, "_LARGEST_KEPT", 100)
    space = Workspace()
    with space.lent((101,)), space.lent((7,)) as last, space.lent((8,)), space.lent((9,)):
        pass
    space.close()
    assert list(map(len, workspace._kept)) == [8, 7]
    with Workspace().lent((7,)) as again:
        assert np.shares_memory(again, last)
