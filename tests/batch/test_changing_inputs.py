"""Inputs that are overwritten or cut short during their conversion, and decoders that crash."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from filmic_cli import FilmicError, convert, pipeline
from filmic_cli.formats.source import Source
from tests.support.batches import files, is_gone, posix_only, running, scenes, wait_for
from tests.support.cli import COMMAND, filmic
from tests.support.images import pattern, tiff_bytes

LONG_AGO = (10**18, 10**18 + 1)

# Every Python process of such a run imports this first.
_CUT_SHORT = """
import os
from filmic_cli import pipeline

real_develop = pipeline.develop

def develop(source, *arguments, **named):
    if "cut" in source.name:
        os.truncate(source.name, 4096)
    return real_develop(source, *arguments, **named)

pipeline.develop = develop
"""


def mapped(name):
    Path(name).write_bytes(tiff_bytes(pattern(300, 400).astype(np.float32)))
    os.utime(name, ns=LONG_AGO)


def overwrite(name):
    with open(name, "r+b") as file:
        file.seek(500_000)
        file.write(bytes(1000))


def overwrite_and_hide_it(name):
    before = os.stat(name).st_ctime_ns
    wait_for(lambda: overwrite(name) or os.utime(name, ns=LONG_AGO) or os.stat(name).st_ctime_ns != before)


def before(monkeypatch, step, action):
    real = getattr(pipeline, step)

    def changed(*arguments, **named):
        action("a.tif")
        return real(*arguments, **named)

    monkeypatch.setattr(pipeline, step, changed)


@pytest.mark.parametrize("step", ["develop", "write"])
@pytest.mark.parametrize("change", [overwrite, pytest.param(overwrite_and_hide_it, marks=posix_only)])
def test_an_overwritten_input_gives_no_output(monkeypatch, step, change):
    mapped("a.tif")
    before(monkeypatch, step, change)
    with pytest.raises(FilmicError, match=r"a\.tif: the file changed while it was being read"):
        convert("a.tif")
    assert files() == ["a.tif"]


@pytest.mark.parametrize("command", [["sheet", "a.tif", "-o", "s.jpg"], ["compare", "b.tif", "a.tif"]])
def test_other_commands_notice_too(monkeypatch, command):
    mapped("a.tif")
    scenes("b.tif")
    before(monkeypatch, "develop", overwrite)
    result = filmic(*command)
    assert result.exit_code == (2 if "compare" in command else 1)
    assert "a.tif: the file changed" in result.stderr and files() == ["a.tif", "b.tif"]


@posix_only
@pytest.mark.parametrize(
    "harmless", [lambda name: os.chmod(name, 0o400), lambda name: os.link(name, "b"), os.remove]
)
def test_what_leaves_the_content_alone_does_no_harm(monkeypatch, harmless):
    mapped("a.tif")
    before(monkeypatch, "write", harmless)
    assert convert("a.tif").status == "written"


def test_a_clock_too_coarse_to_show_a_write_is_not_trusted(monkeypatch):
    mapped("a.tif")
    os.utime("a.tif", (10**9, 10**9))
    monkeypatch.setattr("time.time", lambda: 10**9 + 1)
    source, frozen = Source.open("a.tif"), os.stat("a.tif")
    overwrite("a.tif")
    with monkeypatch.context() as patch, pytest.raises(FilmicError, match="changed"):
        patch.setattr(os, "stat", lambda *_, **__: frozen)
        source.check_unchanged()


@posix_only
@pytest.mark.parametrize(("others", "kernel"), [([], "c"), ([], "numpy"), (["good.tif"], "c")])
def test_a_truncated_input_is_named_and_leaves_nothing(tmp_path, others, kernel):
    mapped("cut.tif")
    scenes(*others)
    (tmp_path / "sitecustomize.py").write_text(_CUT_SHORT)
    paths = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    env = os.environ | {"PYTHONPATH": paths, "FILMIC_KERNEL": kernel}
    with running([*COMMAND, "cut.tif", *others, "-o", "out", "--json"], env=env) as process:
        stdout, stderr = process.communicate(timeout=60)
    row = json.loads(stdout.splitlines()[0])
    assert (process.returncode, row["status"], row["output"]) == (1, "failed", "out/cut.jpg")
    assert row["error"].startswith("cut.tif: the file was cut short while it was being read")
    assert own_lines(stderr)[0] == f"error: {row['error']}"
    assert files("out") == ["good.jpg"] * len(others)


@posix_only
@pytest.mark.parametrize(
    ("command", "exit_code"), [([], 1), (["analyze"], 1), (["compare", "a.tif"], 2)], ids=str
)
def test_a_crash_on_one_input_is_named(sabotage, command, exit_code):
    scenes("a.tif", gain=2)
    scenes("crash.tif")
    with sabotage.start(*command, "crash.tif") as process:
        stdout, stderr = process.communicate(timeout=60)
    assert (process.returncode, stdout, len(own_lines(stderr))) == (exit_code, "", 1)
    assert "crash.tif: the decoder crashed (segmentation fault" in stderr
    assert files() == ["a.tif", "crash.tif"]


@posix_only
@pytest.mark.parametrize(("name", "exit_code"), [("SIGKILL", -9), ("SIGINT", 130), ("SIGHUP", -1)])
def test_a_signal_to_the_command_alone_ends_the_work(sabotage, name, exit_code):
    scenes("hang.tif")
    with sabotage.start("hang.tif") as process:
        (reader,) = wait_for(sabotage.readers)
        process.send_signal(getattr(signal, name))
        assert process.wait(30) == exit_code
        wait_for(lambda: is_gone(reader))
    assert files() == ["hang.tif"]


@posix_only
def test_the_python_api_neither_forks_nor_installs_handlers():
    scenes("a.tif")
    code = "import os, signal; os.fork = signal.signal = None; import filmic_cli; filmic_cli.convert('a.tif')"
    assert subprocess.run([sys.executable, "-c", code], timeout=60).returncode == 0
    assert files() == ["a.tif", "a_filmic.jpg"]


def own_lines(stderr):
    """An emulator reports a crash too."""
    return [line for line in stderr.splitlines() if not line.startswith("qemu: ")]


@posix_only
@pytest.mark.parametrize(("name", "exit_code"), [("SIGTERM", 143), ("SIGHUP", -1)])
def test_a_signal_to_the_whole_group_leaves_no_temporary_file(sabotage, name, exit_code):
    scenes("in/hang1.tif", "in/hang2.tif")
    with sabotage.start("in", "-o", "out", "-j2", start_new_session=True) as process:
        wait_for(lambda: len(sabotage.readers()) == 2)
        assert len(files("out")) == 2
        os.killpg(process.pid, getattr(signal, name))
        assert process.wait(30) == exit_code
    assert files("out") == []
