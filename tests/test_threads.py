"""Tasks on threads: their order, who runs them, and what an error does."""

import threading
import time
from contextlib import closing

import pytest

from ebcore.pipeline.threads import Threads


@pytest.mark.parametrize("count", [1, 2, 5])
@pytest.mark.parametrize("size", [0, 1, 40])
def test_results_come_in_the_order_of_the_items(count, size):
    def square(number):
        time.sleep(0.002 * (number % 3 == 0))
        return number**2

    with closing(Threads(count)) as threads:
        assert list(threads.map(square, range(size))) == [number**2 for number in range(size)]


@pytest.mark.parametrize("count", [1, 2, 5])
def test_the_caller_is_one_of_as_many_threads_as_were_asked_for(count):
    together = threading.Barrier(count, timeout=60)

    def meet(_):
        together.wait()
        return threading.get_ident()

    with closing(Threads(count)) as threads:
        used = set(threads.map(meet, range(2 * count)))
    assert len(used) == count
    assert threading.get_ident() in used


def test_of_two_errors_the_earlier_items_is_raised_and_the_rest_is_not_begun():
    second_failed, begun = threading.Event(), []

    def task(number):
        begun.append(number)
        if number == 0:
            assert second_failed.wait(60)
            time.sleep(0.01)
        second_failed.set()
        raise KeyError(number)

    with closing(Threads(2)) as threads, pytest.raises(KeyError, match="0"):
        list(threads.map(task, range(1000)))
    assert 2 <= len(begun) < 20


def test_a_signal_to_the_caller_at_a_task_does_not_wait_for_earlier_tasks():
    caller, caller_began, waits = threading.get_ident(), threading.Event(), []

    def task(_):
        if threading.get_ident() == caller:
            caller_began.set()
            raise KeyboardInterrupt
        waits.append(caller_began.wait(60) and interrupted.wait(60))

    interrupted = threading.Event()
    with closing(Threads(2)) as threads:
        with pytest.raises(KeyboardInterrupt):
            list(threads.map(task, range(9)))
        interrupted.set()
    assert all(waits)
