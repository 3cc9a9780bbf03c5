import math

import pytest

from skseis._accel import allowance
from skseis._accel.allowance import allowed_cores, allowed_memory


@pytest.fixture
def system(tmp_path, monkeypatch):
    for name in "CPUS_PER_TASK", "CPUS_ON_NODE", "MEM_PER_NODE", "MEM_PER_CPU":
        monkeypatch.delenv(f"SLURM_{name}", raising=False)
    monkeypatch.setattr(allowance, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(allowance, "_GROUPS", tmp_path)

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text + "\n")

    return write


def test_no_limit(system):
    assert allowed_cores() == allowed_memory() == math.inf
    system({"membership": "0::/", "cpu.max": "max 100000", "memory.max": "max"})
    assert allowed_cores() == allowed_memory() == math.inf


def test_the_lowest_limit_of_nested_groups(system):
    system({"membership": "0::/job/step", "job/step/cpu.max": "max 100000"})
    system({"job/cpu.max": "250000 100000", "memory.max": "9000", "job/step/memory.max": "5000"})
    assert (allowed_cores(), allowed_memory()) == (3, 5000)


def test_groups_of_the_first_version(system):
    system({"membership": "4:memory:/job\n1:cpu,cpuacct:/job"})
    system({"memory/job/memory.limit_in_bytes": "7000"})
    system({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"})
    system({"cpu/job/cpu.cfs_quota_us": "400", "cpu/job/cpu.cfs_period_us": "100"})
    assert (allowed_cores(), allowed_memory()) == (4, 7000)


def test_slurm(system, monkeypatch):
    for name, value in ("CPUS_ON_NODE", "32"), ("CPUS_PER_TASK", "8"), ("MEM_PER_CPU", "1024"):
        monkeypatch.setenv(f"SLURM_{name}", value)
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "0")
    assert (allowed_cores(), allowed_memory()) == (8, 8 * 2**30)
