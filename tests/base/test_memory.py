import mmap
import re
from pathlib import Path

import numpy as np
import pytest

from filmic_cli.base.memory import release, release_bytes

MAPS = Path("/proc/self/smaps")
CONTENT = np.random.default_rng(0).integers(1, 256, (16, (1 << 20) + 3), np.uint8)


def mapped(path, access):
    CONTENT.tofile(path)
    with path.open("rb") as file:
        return np.frombuffer(mmap.mmap(file.fileno(), 0, access=access), np.uint8).reshape(CONTENT.shape)


@pytest.mark.skipif(not MAPS.exists(), reason="only Linux says what is resident")
def test_released_rows_leave_memory_and_read_the_same(tmp_path):
    def resident_megabytes():
        return int(re.search(rf"(?s){re.escape(str(path))}\n.*?Rss: +(\d+)", MAPS.read_text())[1]) / 1024

    rows = mapped(path := tmp_path / "rows", mmap.ACCESS_READ)
    assert np.array_equal(rows, CONTENT)
    assert resident_megabytes() >= 16
    release(rows[8:])
    assert 4 <= resident_megabytes() <= 8
    release(rows)
    assert resident_megabytes() == 0
    assert np.array_equal(rows, CONTENT)


def test_what_exists_only_in_memory_is_kept(tmp_path):
    for rows in mapped(tmp_path / "rows", mmap.ACCESS_COPY), CONTENT.copy():
        rows[:] = 7
        release(rows)
        assert np.all(rows == 7)


@pytest.mark.parametrize(("start", "stop"), [(0, 1 << 40), (1 << 30, 1 << 40), (9 << 20, 5)])
def test_nothing_beyond_the_file_is_touched(tmp_path, start, stop):
    neighbour = CONTENT.copy()  # as a rule, the next mapping up
    rows = mapped(tmp_path / "rows", mmap.ACCESS_READ)
    release_bytes(rows.base.base.obj, start, stop)
    assert np.array_equal(rows, neighbour)
