import os
import sys

import pytest

from filmic_cli.tools.compare.pairing import Pair, pair_up

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs links and pipes")


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def touch(*paths):
    for path in paths:
        os.makedirs(os.path.dirname(path) or ".", exist_ok=True)
        open(path, "w").close()


def sides(ref="ref", new="new"):
    return {pair.name: (bool(pair.ref), bool(pair.new)) for pair in pair_up(ref, new, "signed")}


def test_trees_pair_every_kind_of_image_and_nothing_else():
    images = ["a.JPG", "b.png", "c.tif", "d.webp", "e.avif", "f.exr", "sub/deep/g.nef"]
    touch(*(f"{root}/{name}" for root in ("ref", "new") for name in images), "ref/gone.png", "new/x/more.png")
    touch("new/.hidden.png", "new/._a.JPG", "new/.git/h.png", "ref/notes.txt", "new/a.JPG.xmp")
    lone = {"gone.png": (True, False), "x/more.png": (False, True)}
    assert sides() == dict.fromkeys(images, (True, True)) | lone


def test_a_file_goes_with_its_namesake_in_a_folder():
    touch("ref/a.png", "shots/a.png")
    inside = os.path.join("ref", "a.png")
    assert pair_up("ref", "shots/a.png", "signed") == [Pair("a.png", inside, "shots/a.png")]
    assert pair_up("shots/a.png", "ref", "signed") == [Pair("a.png", "shots/a.png", inside)]


def test_a_tree_inside_the_other_is_not_part_of_it():
    touch("new/a.png", "new/golden/a.png")
    assert sides("new/golden", "new") == sides("new", "new/golden") == {"a.png": (True, True)}


@posix
def test_links_are_followed_once_and_pipes_are_left_alone():
    touch("ref/sub/a.png", "elsewhere/a.png", "new/notes.txt")
    os.symlink("../elsewhere", "new/sub")
    os.symlink("..", "ref/sub/loop")
    os.symlink("nowhere", "new/broken.png")
    os.mkfifo("new/pipe.png")
    assert sides() == {"sub/a.png": (True, True), "broken.png": (False, True)}


def test_a_folder_that_cannot_be_listed_is_trouble_and_its_files_are_not_called_missing(monkeypatch):
    touch("ref/a.png", "new/a.png", "ref/locked/b.png", "new/locked/b.png")
    scandir, locked = os.scandir, os.path.join("new", "locked")

    def guarded(folder):
        if folder == locked:
            raise PermissionError(13, "Permission denied")
        return scandir(folder)

    monkeypatch.setattr(os, "scandir", guarded)
    found = {pair.name: pair.error for pair in pair_up("ref", "new", "signed")}
    assert found == {"locked/": f"{locked}: permission denied", "a.png": None}
