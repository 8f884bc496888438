"""Folders of small inputs, and real runs in which chosen files crash or hang the decoder."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil
import pytest

from tests.support.cli import COMMAND, filmic
from tests.support.images import pattern, tiff_bytes

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals, links or file names")

# Every Python process of a sabotaged run imports this first.
_SABOTAGE = """
import faulthandler, hashlib, os, pathlib, sys, types
from filmic_cli import pipeline

here, real_read = pathlib.Path(__file__).parent, pipeline.read

def read(source, *arguments):
    name = pathlib.Path(source.name).stem
    first_try = not list(here.glob(f"{name}.*.pid"))
    (here / f"{name}.{os.getpid()}.pid").touch()
    if "crash" in name:
        faulthandler._sigsegv()
    if "flaky" in name and first_try:
        os._exit(9)
    if "hang" in name and first_try:
        hashlib.pbkdf2_hmac("sha256", b"", b"", 2**31 - 1)  # like a codec: no GIL, and deaf to signals
    return real_read(source, *arguments)

def add_headers(facts, source):
    if "crash" in source.name:
        faulthandler._sigsegv()
    facts.add_text(0x9003, "2001:02:03 04:05:06")

pipeline.read = read
sys.modules["filmic_cli.formats.containers.libraw"] = types.SimpleNamespace(add_headers=add_headers)
"""


def scenes(*paths, gain=1.0):
    """A small float TIFF at each path, whatever its extension."""
    for path in map(Path, paths):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(tiff_bytes((gain * 2 ** (8 * pattern() - 6)).astype(np.float32)))


def files(folder="."):
    """Every file below, hidden ones too."""
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file())


def rows(*arguments, exit_code=0, stdin=None):
    """What `--json` prints."""
    result = filmic(*arguments, "--json", stdin=stdin)
    assert result.exit_code == exit_code, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]


def statuses(*arguments, **options):
    return [row["status"] for row in rows(*arguments, **options)]


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return value


def is_gone(pid):
    try:
        process = psutil.Process(pid)  # its files stay open and locked until its last thread has ended
        return process.status() == psutil.STATUS_ZOMBIE and process.num_threads() <= 1
    except psutil.NoSuchProcess:
        return True


@contextmanager
def running(command, **options):
    """A process that is ended afterwards, with all that it started."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                children = psutil.Process(process.pid).children(recursive=True)
                process.kill()
                for child in children:
                    with suppress(psutil.NoSuchProcess):
                        child.kill()
                wait_for(lambda: all(is_gone(child.pid) for child in children))


class Sabotage:
    """By its name, a file will `crash` every time, or `hang` or be `flaky` the first time. LibRaw dates all to 2001."""

    def __init__(self, folder):
        self._folder = Path(folder).absolute()
        self._folder.mkdir()
        (self._folder / "sitecustomize.py").write_text(_SABOTAGE)
        paths = filter(None, [str(self._folder), os.environ.get("PYTHONPATH")])
        self.env = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}

    def start(self, *arguments, **options):
        return running([*COMMAND, *map(str, arguments)], env=self.env, **options)

    def readers(self, stem="*"):
        """The processes that have begun to read such a file."""
        return sorted({int(path.suffixes[0][1:]) for path in self._folder.glob(f"{stem}.*.pid")})
