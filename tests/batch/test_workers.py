"""Real processes, crashed, interrupted and killed."""

import json
import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest

from filmic_cli import load_preset
from filmic_cli.batch import workers
from filmic_cli.batch.inputs import Input
from filmic_cli.batch.job import Job
from filmic_cli.batch.work import Bundle
from filmic_cli.formats.dng_writer import write_dng
from filmic_cli.preset.schema import Preset
from tests.support.batches import files, is_gone, posix_only, rows, running, scenes, statuses, wait_for
from tests.support.cli import COMMAND, filmic_process


def contents(folder):
    return {name: Path(folder, name).read_bytes() for name in files(folder)}


def test_bytes_do_not_depend_on_jobs():
    scenes("in/a.tif", "in/b.tif")
    write_dng("in/c.dng", np.random.default_rng(0).random((600, 800, 3), np.float32))
    rows("in", "-o", "one", "-j", 1, "--sequence", "smooth")
    rows("in", "-o", "two", "-j", 2, "--sequence", "smooth")
    assert contents("one") == contents("two") and len(files("one")) == 3
    rows("in/c.dng", "-o", "1.png", "-j", 1)
    rows("in/c.dng", "-o", "5.png", "-j", 5)
    assert Path("1.png").read_bytes() == Path("5.png").read_bytes()


def test_one_file_and_a_finished_batch_start_no_process(monkeypatch):
    scenes("a.tif", "b.tif")
    monkeypatch.setattr(subprocess, "Popen", None)
    assert statuses("a.tif") + statuses("b.tif") == ["written"] * 2
    assert statuses("a.tif", "b.tif") == ["skipped"] * 2


def test_one_file_gets_every_core(monkeypatch):
    scenes("a.tif")
    monkeypatch.setattr("filmic_cli.cli.commands.convert.cores", lambda: 7)
    monkeypatch.setattr("filmic_cli.pipeline.convert", lambda *_, threads, **__: {}[threads])
    assert rows("a.tif", exit_code=1)[0]["error"].endswith(": 7")


def test_one_file_imports_nothing_for_batches():
    scenes("a.tif")
    done = filmic_process("a.tif", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}, text=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "numpy" in imported
    assert not imported & {"multiprocessing", "psutil", "distributed"}
    assert not imported & {f"filmic_cli.batch.{name}" for name in ("workers", "sequences", "reruns.existing")}


RAW_JOB = Job(Input("a.nef", size=20_000_000), "a.jpg", Preset())


@pytest.fixture
def started(monkeypatch):
    """The tuning of each worker on a large machine. They answer with the threads that they were given."""
    tunings = []

    class Echo:
        def __init__(self, replies, tuning):
            self.replies = replies
            tunings.append(tuning)

        def send(self, request):
            self.replies.put((self, request[-1]))

    monkeypatch.setattr(workers, "_Worker", Echo)
    monkeypatch.setattr(workers, "cores", lambda: 64)
    monkeypatch.setattr(workers, "available_memory", lambda: 1 << 36)
    return tunings


def threads_given(limit, count, job=RAW_JOB):
    return [threads for _, threads in workers.Workers(limit).run(None, dict.fromkeys(range(count), job))]


@pytest.mark.parametrize(
    ("cores", "room", "count", "most_at_once", "threads"),
    [
        (4, 99, 8, 4, [1] * 8),
        (4, 99, 2, 2, [2, 2]),
        (2, 99, 3, 2, [1, 1, 2]),
        (8, 2.5, 4, 2, [4] * 4),
        (4, 0.1, 2, 1, [4, 4]),
    ],
)
def test_cores_and_memory_bound_the_work(monkeypatch, started, cores, room, count, most_at_once, threads):
    monkeypatch.setattr(workers, "available_memory", lambda: int(room * workers.memory_needed(RAW_JOB)))
    assert (threads_given(cores, count), len(started)) == (threads, most_at_once)


@pytest.mark.parametrize(
    ("limit", "machine", "threads"),
    [(2, 2, [1, 1, 2, 2]), (3, 3, [1, 2, 2, 3]), (2, 3, [1, 1, 1, 1]), (1, 1, [1, 1, 1, 1])],
)
def test_the_last_jobs_can_use_cores_that_come_free(monkeypatch, started, limit, machine, threads):
    monkeypatch.setattr(workers, "cores", lambda: machine)
    assert threads_given(limit, 4) == threads


@pytest.mark.parametrize(("size", "is_tuned"), [(20_000_000, True), (50_000, False)])
def test_only_large_files_get_large_pages(started, size, is_tuned):
    threads_given(2, 2, replace(RAW_JOB, input=Input("a.nef", size=size)))
    assert ["GLIBC_TUNABLES" in tuning for tuning in started] == [is_tuned] * 2


@pytest.mark.parametrize(
    ("settings", "megabytes"),
    [({}, 115), ({"output.format": "webp"}, 290), ({"output.format": "avif", "output.size": 1000}, 150)],
)
def test_the_memory_of_a_24_megapixel_raw_is_guessed_with_some_to_spare(settings, megabytes):
    bundle = Bundle((RAW_JOB, replace(RAW_JOB, preset=load_preset("default", settings))))
    assert 1 < workers.memory_needed(bundle) / (megabytes << 20) < 1.6


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_crash_costs_one_file_and_a_killed_worker_none(sabotage, jobs):
    scenes("in/a.tif", "in/b-crash.tif", "in/c-flaky.tif", "in/d.tif")
    with sabotage.start("in", "-o", "out", "-j", jobs, "--json") as process:
        stdout, stderr = process.communicate(timeout=60)
    assert process.returncode == 1
    reported = [json.loads(line)["status"] for line in stdout.splitlines()]
    assert reported == ["written", "failed", "written", "written"]
    assert stderr.startswith(f"error: {Path('in/b-crash.tif')}: the decoder crashed")
    assert stderr.count("\n") == 2
    assert files("out") == ["a.jpg", "c-flaky.jpg", "d.jpg"]


def test_a_crash_in_reading_a_date_does_not_end_the_run(sabotage):
    for name in ("crash.raw", "old.raw"):
        Path(name).write_bytes(b"known to LibRaw alone")
        os.utime(name, (0, 1_500_000_000))
    with sabotage.start(".", "-o", "{date:%Y}", "--min-rating", 0, "-n", "--json") as process:
        stdout, _ = process.communicate(timeout=60)
    assert [Path(json.loads(line)["output"]).parent.name for line in stdout.splitlines()] == ["2017", "2001"]


@posix_only
@pytest.mark.parametrize("names", [["hang.tif"], ["hang.tif", "hang2.tif", "later.tif"]])
def test_ctrl_c_does_not_wait_for_the_decoder(sabotage, names):
    scenes(*names)
    with sabotage.start(*names, "-j", 2, start_new_session=True) as process:
        wait_for(lambda: len(sabotage.readers("hang*")) == len(names[:2]))
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        _, stderr = process.communicate(timeout=30)
    assert process.returncode == 130
    count = ["0 written, 0 skipped, 0 failed, 3 not done"] if names[1:] else []
    assert stderr.splitlines() == [*count, "interrupted"]
    assert files() == names
    assert all(map(is_gone, sabotage.readers()))


@posix_only
def test_a_terminated_run_leaves_nothing(sabotage):
    scenes("hang.tif")
    with sabotage.start("hang.tif") as process:
        wait_for(sabotage.readers)
        process.terminate()
        assert process.wait(30) == 143
    assert files() == ["hang.tif"]


def test_workers_have_one_library_thread_and_die_with_their_parent(sabotage):
    scenes("hang1.tif", "hang2.tif")
    sabotage.env["OMP_NUM_THREADS"] = "64"
    with sabotage.start(".", "-j", 2) as process:
        wait_for(lambda: len(sabotage.readers()) == 2)
        settings = psutil.Process(sabotage.readers()[0]).environ()
        process.kill()
        wait_for(lambda: all(map(is_gone, sabotage.readers())))
    assert settings["OMP_NUM_THREADS"] == settings["OPENBLAS_NUM_THREADS"] == "1"


@posix_only
def test_after_kill_9_the_same_command_finishes_the_job(sabotage):
    scenes("in/a.tif", "in/b-hang.tif", "in/c.tif")
    with sabotage.start("in", "-o", "out", "-j", 1, start_new_session=True) as process:
        (worker,) = wait_for(lambda: sabotage.readers("b-hang"))
        os.kill(process.pid, signal.SIGSTOP)  # so that neither of them can tidy up
        os.kill(worker, signal.SIGKILL)
        wait_for(lambda: is_gone(worker))
        process.kill()
    assert [name[:8] for name in files("out")] == [".filmic-", "a.jpg"]
    assert statuses("in", "-o", "out", "-j", 1) == ["skipped", "written", "written"]
    assert files("out") == ["a.jpg", "b-hang.jpg", "c.jpg"]


@posix_only
def test_a_temporary_file_is_left_to_a_live_run_and_taken_from_a_dead_one(sabotage):
    scenes("hang.tif")
    with sabotage.start("hang.tif", "-o", "out"):
        wait_for(sabotage.readers)
        assert statuses("hang.tif", "-o", "out") == ["written"]
        assert len(files("out")) == 2
    assert statuses("hang.tif", "-o", "out") == ["skipped"]
    assert files("out") == ["hang.jpg"]


def test_two_runs_into_one_folder_both_succeed():
    scenes(*(f"in/{index}.tif" for index in range(40)))
    command = [*COMMAND, "in", "-o", "out", "-j", "1", "-q"]
    with running(command) as first, running(command) as second:
        assert first.communicate(timeout=60) == second.communicate(timeout=60) == ("", "")
    assert first.returncode == second.returncode == 0
    assert len(files("out")) == 40 and len(set(contents("out").values())) == 1
    assert statuses("in", "-o", "out") == ["skipped"] * 40


@posix_only
def test_a_disk_that_takes_no_more_is_named_and_leaves_no_partial_file():
    import resource

    scenes("a.tif", "b.tif")
    done = filmic_process(
        *(".", "-o", "out", "--format", "tiff", "-j", 1),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        text=True,
    )
    assert done.returncode == 1
    assert done.stderr.splitlines()[:2] == [f"error: out/{n}.tif: cannot write: file too large" for n in "ab"]
    assert files("out") == []


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_any_name_works_and_stays_text():
    names = ["a b", "new\nline\x1b[2J", "写真", os.fsdecode(b"\xff\xfe")]
    scenes(*(f"in/{name}.tif" for name in names))
    done = filmic_process("in", "-o", "out", "--json", "-j", 1)
    assert [json.loads(line)["output"] for line in done.stdout.decode().splitlines()] == [
        f"out/{name}.jpg" for name in names
    ]
    assert files("out") == [f"{name}.jpg" for name in names]
    lines = filmic_process("in", "-o", "out").stderr.decode().splitlines()
    assert len(lines) == 5 and all(line.isprintable() for line in lines)
