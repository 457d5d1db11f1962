"""Tasks on threads: order, and what an error does."""

import threading
import time
from contextlib import closing

import pytest

from ebcore.pipeline.threads import Threads


@pytest.mark.parametrize("count", [1, 2, 5])
@pytest.mark.parametrize("size", [0, 1, 12])
@pytest.mark.parametrize("method", ["map", "share"])
def test_results_come_in_the_order_of_the_items(count, size, method):
    def square(number):
        time.sleep(0.002 * (number % 3 == 0))
        return number**2

    with closing(Threads(count)) as threads:
        assert list(getattr(threads, method)(square, range(size))) == [number**2 for number in range(size)]


def test_shared_tasks_run_on_as_many_threads_as_were_asked_for():
    together = threading.Barrier(3, timeout=60)

    def meet(_):
        together.wait()
        return threading.get_ident()

    with closing(Threads(3)) as threads:
        used = set(threads.share(meet, range(9)))
    assert len(used) == 3
    assert threading.get_ident() in used


@pytest.mark.parametrize("caller_fails", [True, False])
def test_an_error_in_a_shared_task_is_raised_and_ends_the_others(caller_fails):
    caller, together, begun = threading.get_ident(), threading.Barrier(2, timeout=60), []

    def task(number):
        begun.append(number)
        if number < 2:
            together.wait()
        if (threading.get_ident() == caller) == caller_fails:
            raise KeyError(number)
        time.sleep(0.01)

    with closing(Threads(2)) as threads, pytest.raises(KeyError):
        threads.share(task, range(2000))
    assert len(begun) < 2000
