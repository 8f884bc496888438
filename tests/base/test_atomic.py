import errno
import os
import stat
from pathlib import Path

import pytest

from filmic_cli.base.atomic import discard_unfinished, replacing, sweep
from filmic_cli.base.errors import FileError
from tests.support.batches import files, posix_only

STRAY = ".filmic-0123456789abcdef.tmp"


def failing(code):
    def fail(*_):
        raise OSError(code, os.strerror(code))

    return fail


def test_the_old_file_stands_until_the_new_one_is_on_disk(tmp_path, monkeypatch):
    path, synced = tmp_path / "a", []
    path.write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", lambda fd: synced.append((os.fstat(fd).st_size, path.read_bytes())))
    with replacing(path) as stream:
        stream.write(b"newer")
    assert synced == [(5, b"old")]
    assert path.read_bytes() == b"newer"
    assert files(tmp_path) == ["a"]


def test_an_interruption_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "new" / "a") as stream:
        stream.write(b"half")
        raise KeyboardInterrupt
    assert files(tmp_path) == []


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EACCES, errno.EROFS])
def test_a_failure_to_write_is_named_and_leaves_nothing(tmp_path, monkeypatch, code):
    monkeypatch.setattr(os, "fsync", failing(code))
    with pytest.raises(FileError) as caught, replacing(tmp_path / "a") as stream:
        stream.write(b"data")
    assert str(caught.value) == f"{tmp_path / 'a'}: cannot write: {os.strerror(code).lower()}"
    assert files(tmp_path) == []


@pytest.mark.parametrize("has_links", [True, False])
def test_a_file_that_appears_meanwhile_can_be_kept(tmp_path, monkeypatch, has_links):
    def refuse():
        raise FileError("taken")

    if not has_links:
        monkeypatch.setattr(os, "link", failing(errno.EPERM))
    with replacing(tmp_path / "free", refuse) as stream:
        stream.write(b"ours")
    with pytest.raises(FileError, match="taken"), replacing(tmp_path / "a", refuse):
        (tmp_path / "a").write_bytes(b"theirs")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"a": b"theirs", "free": b"ours"}


@posix_only
def test_permissions_follow_the_umask(tmp_path):
    before = os.umask(0o027)
    try:
        with replacing(tmp_path / "a"):
            pass
    finally:
        os.umask(before)
    assert stat.S_IMODE((tmp_path / "a").stat().st_mode) == 0o640


@posix_only
def test_links_and_pipes_are_written_through(tmp_path):
    (tmp_path / "link").symlink_to("real")
    os.mkfifo(tmp_path / "pipe")
    with open(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        for name in ("link", "pipe"):
            with replacing(tmp_path / name) as stream:
                stream.write(b"data")
        assert reader.read() == (tmp_path / "real").read_bytes() == b"data"
    assert (tmp_path / "link").is_symlink() and (tmp_path / "pipe").is_fifo()


@posix_only
def test_a_sweep_takes_only_what_a_dead_writer_left(tmp_path):
    for name in (STRAY, ".filmic-notes.tmp"):
        (tmp_path / name).touch()
    with replacing(tmp_path / "live"):
        sweep(str(tmp_path))
    assert files(tmp_path) == [".filmic-notes.tmp", "live"]


@posix_only
def test_without_locks_a_sweep_goes_by_age(tmp_path, monkeypatch):
    monkeypatch.setattr("fcntl.flock", failing(errno.ENOLCK))
    (tmp_path / STRAY).touch()
    os.utime(tmp_path / STRAY, (0, 0))
    with replacing(tmp_path / "live"):
        sweep(str(tmp_path))
    assert files(tmp_path) == ["live"]


@posix_only
def test_a_sweep_between_creating_and_locking_does_no_harm(tmp_path, monkeypatch):
    def sweep_first(stream, _operation):
        monkeypatch.undo()
        Path(stream.name).unlink()

    monkeypatch.setattr("fcntl.flock", sweep_first)
    with replacing(tmp_path / "a") as stream:
        stream.write(b"data")
    assert (tmp_path / "a").read_bytes() == b"data"


@posix_only
def test_unfinished_files_can_be_discarded_from_outside(tmp_path):
    with pytest.raises(FileError), replacing(tmp_path / "a"):
        discard_unfinished()
        assert files(tmp_path) == []
