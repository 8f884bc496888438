"""Against a real Dask scheduler and workers on loopback."""

import json
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest

from tests.support.batches import files, is_gone, rows, running, scenes, wait_for
from tests.support.cli import filmic, filmic_process

pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def dask(tmp_path, sabotage):
    """Starts a part of the cluster, in another folder than the client's."""
    env = sabotage.env | {"DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
    with ExitStack() as stack:
        yield lambda *arguments: stack.enter_context(
            running(
                [sys.executable, "-m", "dask", *arguments, *LOOPBACK],
                cwd=tmp_path,
                env=env,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
        )


def scheduler(dask, card):
    process = dask("scheduler", "--port", "0", "--scheduler-file", str(card))
    wait_for(lambda: card.exists() and card.read_text().endswith("}"))
    return process, json.loads(card.read_text())["address"]


def test_a_worker_killed_mid_run_costs_nothing(dask, sabotage, tmp_path, no_workers):
    scenes("in/0-hang.tif", *(f"in/{index}.tif" for index in range(1, 9)))
    Path("in/9.tif").touch()
    Path("in/3.tif.filmic.toml").write_text("[scene]\ngrey = 0.5")
    _, address = scheduler(dask, tmp_path / "scheduler.json")
    for _ in range(2):
        dask("worker", address, "--nthreads", "1", "--no-nanny")
    with sabotage.start("in", "-o", "out", "--scheduler", address, "--json") as client:
        (victim,) = wait_for(lambda: sabotage.readers("0-hang"))
        wait_for(lambda: len(sabotage.readers()) == 2)
        psutil.Process(victim).kill()
        wait_for(lambda: is_gone(victim))
        stdout, stderr = client.communicate(timeout=60)
    assert client.returncode == 1 and "Traceback" not in stderr
    assert len(sabotage.readers("0-hang")) == 2 and client.pid not in sabotage.readers()

    remote, local = [json.loads(line) for line in stdout.splitlines()], rows("in", "-o", "here", exit_code=1)
    assert [row["status"] for row in remote] == ["written"] * 9 + ["failed"]
    assert [(row["input"], row["grey"]) for row in remote] == [(row["input"], row["grey"]) for row in local]
    assert (remote[3]["grey"], remote[3]["sidecar"]) == (0.5, local[3]["sidecar"])
    assert files("out") == files("here")
    assert all(Path("out", name).read_bytes() == Path("here", name).read_bytes() for name in files("out"))


def test_a_cluster_with_no_workers_and_then_no_scheduler_says_so(dask, sabotage, tmp_path):
    scenes("a.tif")
    process, address = scheduler(dask, tmp_path / "scheduler.json")
    with sabotage.start("a.tif", "--scheduler", address) as client:
        assert "has no workers; waiting" in client.stderr.readline()
        process.kill()
        _, stderr = client.communicate(timeout=60)
    assert client.returncode == 1
    assert stderr == f"error: {address}: the scheduler has gone; the same command resumes the run\n"


@pytest.mark.parametrize("listening", [False, True])
def test_a_closed_or_silent_port_is_one_line(monkeypatch, listening):
    scenes("a.tif")
    monkeypatch.setattr("filmic_cli.batch.cluster._CONNECT_SECONDS", 0.2)
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listening:
            port.listen()
        address = f"127.0.0.1:{port.getsockname()[1]}"
        result = filmic("a.tif", "--scheduler", address)
    assert result.exit_code == 2
    assert result.stderr == f"error: {address}: cannot reach a Dask scheduler: none answers there\n"


def test_a_malformed_address_is_one_line():
    scenes("a.tif")
    done = filmic_process("a.tif", "--scheduler", "htp://127.0.0.1:0", text=True)
    assert done.returncode == 2
    assert done.stderr.count("\n") == 1 and "unknown address scheme" in done.stderr


def test_a_missing_extra_is_named(monkeypatch):
    scenes("a.tif")
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = filmic("a.tif", "--scheduler", "unused")
    assert result.exit_code == 2 and 'pip install ".[cluster]"' in result.stderr
