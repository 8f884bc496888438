from pathlib import Path

import pytest

from tests.support.batches import rows, scenes, statuses

pytestmark = pytest.mark.usefixtures("no_workers")


def frames(count):
    for index in range(count):
        scenes(f"f{index}.tif", gain=0.8**index)
    return [f"f{index}.tif" for index in range(count)]


def test_lock_gives_every_frame_the_middle_ones_levels():
    names = frames(3)
    alone = [row["grey"] for row in rows(*names, "-o", "alone")]
    assert len(set(alone)) == 3
    assert [row["grey"] for row in rows(*names, "--sequence", "lock")] == [alone[1]] * 3


def test_smooth_goes_by_natural_name_order_not_by_the_order_typed():
    names = frames(12)
    padded = [f"padded/{index:02}.tif" for index in range(12)]
    for index, name in enumerate(padded):
        scenes(name, gain=0.8**index)
    typed = {row["input"]: row["grey"] for row in rows(*sorted(names), "--sequence", "smooth")}
    assert [typed[name] for name in names] == [row["grey"] for row in rows(*padded, "--sequence", "smooth")]


@pytest.mark.parametrize("kind", ["lock", "smooth"])
def test_a_bad_frame_costs_only_itself_and_a_rerun_skips(kind):
    names = frames(3)
    Path(names[1]).write_bytes(b"")
    assert statuses(*names, "--sequence", kind, exit_code=1) == ["written", "failed", "written"]
    assert statuses(*names, "--sequence", kind, exit_code=1) == ["skipped", "failed", "skipped"]
    assert "other settings" in rows(names[0], exit_code=1)[0]["error"]


def test_a_sequence_of_no_readable_frames_fails_plainly():
    assert statuses("a.tif", "b.tif", "--sequence", "smooth", exit_code=1) == ["failed"] * 2
