"""Threads share the items of a map, and those of the maps within it."""

import threading

import pytest

from filmic_cli.base.parallel import thread_map

PATIENCE = 60  # seconds; only a failure waits so long


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("inner", [1, 2])
def test_results_keep_their_order(threads, inner):
    found = thread_map(lambda row: thread_map(lambda x: (row, x), range(row), inner), range(9), threads)
    assert found == [[(row, x) for x in range(row)] for row in range(9)]


def test_a_thread_with_nothing_left_helps_with_the_last_item():
    together = threading.Barrier(2, timeout=PATIENCE)

    def part(_):
        together.wait()
        return threading.get_ident()

    _, workers = thread_map(lambda parts: thread_map(part, range(parts), 1), [0, 2], 2)
    assert len(set(workers)) == 2


def test_one_thread_means_the_callers_alone():
    thread_map(abs, range(4), 2)
    assert set(thread_map(lambda _: threading.get_ident(), range(20), 1)) == {threading.get_ident()}


@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt])
def test_a_helpers_error_reaches_the_caller_and_leaves_no_thread(error):
    together, before, started = threading.Barrier(2, timeout=PATIENCE), set(threading.enumerate()), []

    def parts(count):
        owner = threading.get_ident()

        def part(index):
            started.append(index)
            together.wait()
            if threading.get_ident() != owner:
                raise error

        return thread_map(part, range(count), 1)

    with pytest.raises(error):
        thread_map(parts, [0, 2], 2)
    assert sorted(started) == [0, 1]
    assert set(threading.enumerate()) <= before
