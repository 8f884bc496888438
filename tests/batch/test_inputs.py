import os
from pathlib import Path

import pytest

from filmic_cli.batch.inputs import find_inputs
from tests.support.batches import files, posix_only, rows, scenes, statuses
from tests.support.cli import filmic

pytestmark = pytest.mark.usefixtures("no_workers")


def found(*arguments, **options):
    return [Path(entry.path).as_posix() for entry in find_inputs(arguments, **options)]


def test_a_scan_takes_images_in_natural_order_and_passes_over_the_rest():
    scenes("d/f10.NEF", "d/f9.tif", "d/sub/deep.exr", "d/.hidden.tif", "d/._f9.tif", "d/.cache/a.tif")
    scenes("d/f9.jpg", "d/f9.png", "d/f9.tif.xmp", "d/f9.tif.pp3")
    assert found("d") == ["d/f9.tif", "d/f10.NEF"]
    assert found("d", recursive=True) == ["d/f9.tif", "d/f10.NEF", "d/sub/deep.exr"]
    assert found("d/.hidden.tif", "d/f9.jpg") == ["d/.hidden.tif", "d/f9.jpg"]


@posix_only
def test_links_are_followed_but_loops_and_pipes_are_not():
    scenes("d/real/a.tif", "elsewhere/b.tif", "outside.tif")
    links = {"d/alias": "real", "d/real/up": "..", "d/above": "..", "d/self.tif": "self.tif"}
    for link, target in (links | {"d/more": "../elsewhere", "elsewhere/back": "../d"}).items():
        os.symlink(target, link)
    os.mkfifo("d/pipe.tif")
    assert found("d", recursive=True) == ["d/more/b.tif", "d/real/a.tif"]


@posix_only
def test_a_dangling_link_is_a_failed_file():
    scenes("d/a.tif")
    os.symlink("gone.tif", "d/b.tif")
    assert statuses("d", exit_code=1) == ["written", "failed"]


@pytest.mark.parametrize("output", [[], ["-o", "d/out"]])
def test_a_scan_passes_over_its_own_outputs(output):
    scenes("d/a.tif", "d/b_filmic.tif")
    assert statuses("d", "-r", "--format", "tiff", *output) == ["written"] * 2
    before = files()
    assert statuses("d", "-r", "--format", "tiff", *output) == ["skipped"] * 2
    assert files() == before


def test_patterns_are_expanded_unless_a_file_has_that_name():
    scenes("a1.tif", "a2.tif", "a[1].tif", "d/e/b.tif")
    assert found("a?.tif") == ["a1.tif", "a2.tif"]
    assert found("a[1].tif") == ["a[1].tif"]
    assert found("d/**/*.tif") == ["d/e/b.tif"]
    assert "*.nef: " in rows("*.nef", exit_code=1)[0]["error"]


def test_a_file_named_twice_is_converted_once():
    scenes("d/a.tif")
    assert found("d/a.tif", "d", "./d/../d/a.tif", os.path.abspath("d/a.tif"), "d/*.tif") == ["d/a.tif"]


def test_a_link_under_another_name_is_a_frame_of_its_own():
    scenes("1.tif")
    os.link("1.tif", "2.tif")
    assert found("1.tif", "2.tif") == ["1.tif", "2.tif"]


@pytest.mark.parametrize(
    "listing",
    [
        "a b.tif\né.tif".encode(),
        "a b.tif\r\n\r\né.tif\r\n".encode("utf-8-sig"),
        "a b.tif\r\né.tif\r\n".encode("utf-16"),
        "a b.tif\0é.tif\0".encode(),
    ],
)
def test_files_from_takes_lists_as_people_have_them(listing):
    scenes("a b.tif", "é.tif", "c.tif")
    Path("list").write_bytes(listing)
    assert [row["input"] for row in rows("c.tif", "--files-from", "list")] == ["c.tif", "a b.tif", "é.tif"]
    assert statuses("--files-from", "-", stdin=listing) == ["skipped"] * 2


def test_a_listed_name_is_never_a_pattern():
    scenes("a1.tif")
    assert statuses("--files-from", "-", stdin="a[1].tif", exit_code=1) == ["failed"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["d"], "d: no raw, TIFF or HDR files found; -r looks in subfolders"),
        (["--files-from", "-"], "no inputs"),
        (["--files-from", "gone"], "gone: no such file"),
        (["--files-from", "-", "-"], "cannot hold both"),
        (["convert"], "Missing argument"),
    ],
)
def test_no_inputs_is_not_success(arguments, message):
    scenes("d/a.jpg", "d/sub/a.tif")
    result = filmic(*arguments)
    assert result.exit_code == 2
    assert message in result.stderr


def test_an_empty_folder_among_others_gets_a_warning():
    scenes("a.tif")
    os.mkdir("empty")
    result = filmic("empty", "a.tif")
    assert result.exit_code == 0
    assert "warning: empty: no raw" in result.stderr


def test_an_unreadable_subfolder_is_reported(monkeypatch):
    def scandir(path, real=os.scandir):
        if str(path).endswith("locked"):
            raise PermissionError(13, "Permission denied")
        return real(path)

    scenes("d/a.tif", "d/locked/b.tif")
    monkeypatch.setattr(os, "scandir", scandir)
    written, failed = rows("d", "-r", exit_code=1)
    assert written["status"] == "written"
    assert failed["error"] == f"{Path('d/locked')}: permission denied"
