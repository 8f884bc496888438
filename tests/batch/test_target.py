import os
from pathlib import Path

import imagecodecs
import pytest
from PIL import Image

from tests.support.batches import files, posix_only, rows, scenes, statuses
from tests.support.cli import filmic

pytestmark = pytest.mark.usefixtures("no_workers")


@pytest.mark.parametrize(
    ("arguments", "expected", "kind"),
    [
        ([], "in/day/a.b_filmic.jpg", "JPEG"),
        (["--format", "png"], "in/day/a.b_filmic.png", "PNG"),
        (["-o", "x.tiff"], "x.tiff", "TIFF"),
        (["-o", "new/X.JPEG", "-s", "output.format=jpg"], "new/X.JPEG", "JPEG"),
        (["-o", "{name}.png"], "a.b.tif.png", "PNG"),
        (["-o", "out/{name}"], "out/a.b.tif.jpg", "JPEG"),
        (["-o", "{{look}}.png"], "{look}.png", "PNG"),
        (["-o", "out"], "out/day/a.b.jpg", "JPEG"),
        (["-o", "v1.2"], "v1.2/day/a.b.jpg", "JPEG"),
        (["-o", "out.png/"], "out.png/day/a.b.jpg", "JPEG"),
        (["-o", "{preset}/{parent}-{stem}.webp"], "default/day-a.b.webp", "WEBP"),
        (["-o", "out/{stem}-small", "--format", "png"], "out/a.b-small.png", "PNG"),
        (["-o", "{{{stem}}}.{ext}", "--format", "tiff"], "{a.b}.tif", "TIFF"),
        (["-o", "out/{preset}"], "out/default/day/a.b.jpg", "JPEG"),
    ],
)
def test_where_the_output_goes(arguments, expected, kind):
    scenes("in/day/a.b.tif")
    (row,) = rows("in", "-r", *arguments)
    assert Path(row["output"]) == Path(expected)
    assert files() == sorted([expected, "in/day/a.b.tif"])
    with Image.open(expected) as image:
        assert image.format == kind


def test_the_extension_sets_the_format_before_the_depth_is_checked():
    scenes("a.tif")
    rows("a.tif", "-o", "x.png", "--depth", 16)
    assert imagecodecs.png_decode(Path("x.png").read_bytes()).dtype == "uint16"


def test_jpg_suits_ultrahdr_from_a_flag_or_a_preset():
    scenes("a.tif")
    Path("hdr.toml").write_text('[output]\nformat = "ultrahdr"')
    rows("a.tif", "-o", "flag.jpg", "--format", "ultrahdr")
    rows("a.tif", "-o", "preset.jpg", "-p", "hdr.toml")
    rows("a.tif", "-o", "plain.png", "-p", "hdr.toml")
    assert all(b"hdrgm" in Path(name).read_bytes() for name in ("flag.jpg", "preset.jpg"))
    assert Path("plain.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "x.png", "--format", "jpeg"], "the name says png, but the format is jpeg"),
        (["-o", "{stem}.jpg", "-s", "output.format=tif"], "the name says jpeg, but the format is tiff"),
        (["-o", "x.exr"], "does not write .exr"),
        (["-o", "x.pdf"], "does not write .pdf"),
        (["-o", "{stem}.MP4"], "does not write .mp4"),
        (["-o", "{date:%Q}"], "%Q is not a date format"),
        (["-o", "{stem:%Y}"], "only {date} takes a format"),
        (["-o", ""], "empty"),
        (["-o", "{stem}-{look}.jpg"], "{look} is not one of"),
        (["-o", "o/{Stem}.jpg"], "{Stem} is not one of"),
        (["-o", "{look}"], "{look} is not one of"),
        (["b.tif", "-o", "x.jpg"], "2 inputs cannot all go to x.jpg"),
        (["b.tif", "-o", "-"], "2 inputs cannot all go to standard output"),
        (["-o", "-", "--json"], "cannot go with --json"),
        (["-p", "default", "-p", "portrait"], "one preset"),
        (["-p", "no-such-look"], "no such preset"),
    ],
)
def test_a_wrong_request_touches_nothing(arguments, message):
    scenes("a.tif", "b.tif")
    result = filmic("a.tif", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr and result.stderr.count("\n") == 1
    assert sorted(os.listdir()) == ["a.tif", "b.tif"]


@pytest.mark.parametrize(("name", "folder"), [("../../up", ".._.._up"), ("..", "_"), ("{stem}", "{stem}")])
def test_template_values_are_only_text(name, folder):
    scenes("{preset}.tif")
    Path("look.toml").write_text(f'name = "{name}"')
    rows("{preset}.tif", "-p", "look.toml", "-o", "out/{preset}/{stem}.jpg")
    assert files("out") == [f"{folder}/{{preset}}.jpg"]


@posix_only
def test_the_longest_names_work_and_stay_distinct():
    scenes(*(f"d/{'写' * 83}{last}.tif" for last in "ab"))
    assert statuses("d") == ["written"] * 2
    assert statuses("d") == ["skipped"] * 2
    assert statuses("d", "-o", "out") == ["written"] * 2
    assert files("out")[0] == f"{'写' * 83}a.jpg"


@pytest.mark.parametrize(
    "names",
    [("x/a.tif", "x/a.nef"), ("x/a.tif", "y/a.tif"), ("x/a.tif", "y/A.tif"), ("x/\xe9.tif", "y/e\u0301.tif")],
)
def test_a_shared_output_is_reported_before_any_work(names):
    scenes("first.tif", *names)
    result = filmic("first.tif", *names, "-o", "out", "-f")
    assert result.exit_code == 2
    assert f"{names[0]} and {names[1]} would both be written to" in result.stderr
    assert not os.path.exists("out")


@pytest.mark.parametrize(("other", "field"), [("x/a.nef", "{name}"), ("y/a.tif", "{parent}")])
def test_a_collision_suggests_a_template_that_works(other, field):
    scenes("x/a.tif", other)
    template = filmic("x/a.tif", other, "-o", "out").stderr.split('"')[1]
    assert field in template
    assert statuses("x/a.tif", other, "-o", template) == ["written"] * 2


@pytest.mark.parametrize("output", ["{old}", "{old}/a.jpg", "{old}/{stem}.jpg"])
def test_braces_in_a_folder_that_exists_are_only_text(output):
    scenes("a.tif")
    os.mkdir("{old}")
    rows("a.tif", "-o", output)
    assert files() == ["a.tif", "{old}/a.jpg"]


def test_many_collisions_are_counted():
    scenes(*(f"{index}.{extension}" for index in range(23) for extension in ("tif", "nef")))
    lines = filmic(".").stderr.splitlines()
    assert (len(lines), lines[-1]) == (21, "error: and 3 more like these")


@posix_only
def test_outputs_that_meet_through_a_link_collide():
    scenes("in/x/a.tif", "in/y/a.tif")
    os.makedirs("out/x")
    os.symlink("x", "out/y")
    assert "would both be written" in filmic("in", "-r", "-o", "out").stderr


@pytest.mark.parametrize(
    "arguments",
    [
        ["-o", "a.tif"],
        ["-o", ".", "--format", "tiff"],
        ["-o", "hard.tif"],
        ["-o", "soft.tif"],
        ["-o", "not-yet/../a.tif"],
        ["a_filmic.tif", "--format", "tiff"],
    ],
)
@posix_only
def test_an_input_is_never_overwritten(arguments):
    scenes("a.tif", "a_filmic.tif")
    os.link("a.tif", "hard.tif")
    os.symlink("a.tif", "soft.tif")
    before = {name: Path(name).read_bytes() for name in files()}
    result = filmic("a.tif", "-f", *arguments)
    assert result.exit_code == 2
    assert "an input is never overwritten" in result.stderr
    assert {name: Path(name).read_bytes() for name in files()} == before


def test_a_pattern_that_now_matches_the_outputs_still_resumes():
    scenes("a.tif", "b.tif")
    rows("a.tif", "--format", "tiff")
    assert statuses("*.tif", "--format", "tiff") == ["skipped", "written"]
    assert filmic("*.tif", "--format", "tiff", "--update", "--exposure", 1).exit_code == 2
    assert len(files()) == 4


@pytest.mark.parametrize(("output", "warns"), [("x.jgp", True), ("x.jgp/", False), ("v1.2", False)])
def test_a_folder_that_looks_like_a_file_gets_a_warning(output, warns):
    scenes("a.tif")
    assert ("is taken as a folder" in filmic("a.tif", "-o", output).stderr) == warns
    assert files(output) == ["a.jpg"]


def test_a_tilde_is_the_home_folder_whatever_the_shell(monkeypatch):
    scenes("a.tif")
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, os.path.abspath("home"))
    rows("a.tif", "-o", "~/out/{stem}")
    assert filmic("plot", "-o", "~/curve.csv").exit_code == 0
    assert files() == ["a.tif", "home/curve.csv", "home/out/a.jpg"]


def test_the_null_device_takes_any_number_of_pictures():
    scenes("a.tif", "b.tif")
    assert statuses("a.tif", "b.tif", "-o", os.devnull, "--keep-times") == ["written"] * 2
    assert filmic("lut", "--points", 2, "-o", os.devnull).exit_code == 0
    assert files() == ["a.tif", "b.tif"] and not os.path.isfile(os.devnull)


@pytest.mark.parametrize("command", [["a.tif"], ["plot"], ["lut", "--points", 2]])
def test_dev_stdout_is_standard_output(command):
    scenes("a.tif")
    assert (
        filmic(*command, "-o", "/dev/stdout").stdout_bytes == filmic(*command, "-o", "-").stdout_bytes != b""
    )
