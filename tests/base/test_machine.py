import os
from types import SimpleNamespace

import psutil
import pytest

from filmic_cli.base import machine

V1 = "4:memory:/job/step\n2:cpu,cpuacct:/job/step\n1:pids:/\n"
V2 = "0::/job/step\n"


@pytest.fixture
def host(tmp_path, monkeypatch):
    """A machine of 16 cores and 9000 bytes, with these cgroup files."""
    monkeypatch.setattr(machine, "_ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=9000))

    def build(membership, files):
        paths = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
        for name, text in ({"proc/self/cgroup": membership} | paths).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(str(text))

    return build


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        (V2, {"job/step/cpu.max": "max 100000"}, 16),
        (V2, {"job/step/cpu.max": "250000 100000"}, 3),
        (V2, {"job/step/cpu.max": "800000 100000", "job/cpu.max": "10000 100000"}, 1),
        (V2, {"cpu.max": "6400000 100000"}, 16),
        (V2, {"cpu.max": "nonsense"}, 16),
        (V1, {"cpu/job/step/cpu.cfs_quota_us": -1, "cpu/job/step/cpu.cfs_period_us": 100000}, 16),
        (V1, {"cpu/cpu.cfs_quota_us": 200000, "cpu/cpu.cfs_period_us": 100000}, 2),
        ("nonsense", {}, 16),
    ],
)
def test_cores_honour_the_tightest_limit(host, membership, files, expected):
    host(membership, files)
    assert machine.cores() == expected


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        (V2, {"job/step/memory.max": "max", "job/step/memory.current": 100}, 9000),
        (V2, {"job/memory.max": 1000, "job/memory.high": "max", "job/memory.current": 300}, 700),
        (V2, {"memory.max": 1000, "memory.high": 800, "memory.current": 900}, 0),
        (V2, {"memory.max": 1000, "memory.current": 1000, "memory.stat": "anon 400\ninactive_file 600"}, 600),
        (V1, {"memory/memory.limit_in_bytes": 2**63 - 4096, "memory/memory.usage_in_bytes": 5}, 9000),
        (
            V1,
            {
                "memory/job/memory.limit_in_bytes": 1000,
                "memory/job/memory.usage_in_bytes": 900,
                "memory/job/memory.stat": "inactive_file 0\ntotal_inactive_file 200\ntotal_active_file 50",
            },
            350,
        ),
    ],
)
def test_memory_honours_the_tightest_limit(host, membership, files, expected):
    host(membership, files)
    assert machine.available_memory() == expected


def test_a_system_without_cgroups_has_no_limit(host):
    assert (machine.cores(), machine.available_memory()) == (16, 9000)
