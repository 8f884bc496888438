"""A lone raw file is read while the command is still being imported."""

import subprocess
import sys

import numpy as np
import pytest

from filmic_cli.base.machine import cores
from filmic_cli.cli import head_start
from filmic_cli.formats import ahead, reading
from tests.support.cli import filmic, filmic_process
from tests.support.dng import photograph

needs_a_spare_core = pytest.mark.skipif(
    sys.platform == "win32" or cores() < 2, reason="nothing is read ahead"
)
PHOTO = photograph(np.random.default_rng(0).uniform(0.1, 0.2, (64, 96, 3)))


@pytest.fixture
def files(here):
    for name in ("a.dng", "b.dng", "old.tif"):
        (here / name).write_bytes(PHOTO.ljust(5 << 20, b"\1"))
    (here / "small.dng").write_bytes(PHOTO)
    (here / "folder").mkdir()
    return here


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        *((line, "a.dng") for line in ("a.dng", "convert -q a.dng --size 9", "-p old.tif a.dng -qfo folder")),
        *(
            (line, None)
            for line in ("", "a.dng b.dng", "a.dng folder", "folder", "small.dng", "analyze a.dng")
        ),
        *((f"a.dng {held}", None) for held in ("-j1", "-qj 1", "--jobs=1", "-n", "--max-pixels 9", "--json")),
    ],
)
def test_which_file_is_guessed(files, line, expected):
    assert head_start.lone_input(line.split()) == expected


@pytest.fixture
def reads(files, monkeypatch):
    calls, real = [], reading.read
    monkeypatch.setattr(ahead, "_sources", {})
    monkeypatch.setattr(ahead, "_readings", {})
    monkeypatch.setattr(reading, "read", lambda *how: calls.append(how) or real(*how))
    return calls


def test_the_file_is_read_once_and_gives_the_same_output(files, reads):
    ahead.begin("a.dng", 2)
    assert filmic("a.dng", "-j2", "-o", "early.png").exit_code == 0 and len(reads) == 1
    assert filmic("b.dng", "-j2", "-o", "late.png").exit_code == 0
    assert (files / "early.png").read_bytes() == (files / "late.png").read_bytes()


@pytest.mark.skipif(sys.platform == "win32", reason="a mapped file cannot be written to")
def test_a_change_after_the_early_read_is_noticed(files, reads):
    ahead.begin("a.dng", 2)
    with open("a.dng", "ab") as file:
        file.write(b"more")
    result = filmic("a.dng", "-j2", "-o", "out.png")
    assert "a.dng: the file changed" in result.stderr and not (files / "out.png").exists()


@needs_a_spare_core
def test_a_damaged_file_gets_its_one_usual_error(files):
    (files / "bad.nef").write_bytes(bytes(range(256)) * 20_001)
    early, late = (filmic_process("bad.nef", "-q", *more) for more in ([], ["-j1"]))
    assert (early.returncode, early.stderr) == (1, late.stderr) and early.stderr.count(b"bad.nef") == 1


@needs_a_spare_core
def test_messages_get_out_while_libraw_is_silenced(files):
    (files / "a.dng").rename("a.nef")
    program = """
from filmic_cli.cli import console, head_start
from filmic_cli.formats.quiet import muted_stderr
head_start.begin(["a.nef"])
with muted_stderr:
    console.say("heard")
"""
    assert subprocess.run([sys.executable, "-c", program], capture_output=True).stderr == b"heard\n"
