"""Tasks on threads: their order, who runs them, and what an error does."""

import threading
import time
from concurrent.futures import CancelledError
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
def test_there_are_as_many_threads_as_were_asked_for(count):
    together = threading.Barrier(count, timeout=60)

    def meet(_):
        together.wait()
        return threading.get_ident()

    with closing(Threads(count)) as threads:
        used = set(threads.map(meet, range(2 * count)))
    assert len(used) == count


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


@pytest.mark.parametrize("count, most", [(1, 3), (3, 1), (3, 2), (3, 9)])
def test_idle_threads_join_in_shared_work(count, most):
    together, ended = threading.Barrier(min(count, most), timeout=60), []

    def work():
        time.sleep(0.01 * together.wait())
        ended.append(threading.get_ident())

    with closing(Threads(count)) as threads:
        seen = list(threads.map(lambda _: threads.run_on_idle_threads(work, most) or set(ended), [0]))
    assert len(seen[0]) == len(ended) == min(count, most)


def test_shared_work_does_not_wait_for_a_busy_thread():
    together, shared, calls = threading.Barrier(2, timeout=60), threading.Event(), []

    def task(number):
        together.wait()
        if number == 0:
            threads.run_on_idle_threads(lambda: calls.append(number), 2)
            shared.set()
        return shared.wait(60)

    with closing(Threads(2)) as threads:
        assert all(threads.map(task, range(2)))
    assert calls == [0]


def test_an_error_of_the_thread_that_joined_in_is_raised():
    caller, together = threading.get_ident(), threading.Barrier(2, timeout=60)

    def work():
        together.wait()
        if threading.get_ident() != caller:
            raise KeyError

    with closing(Threads(2)) as threads, pytest.raises(KeyError):
        threads.run_on_idle_threads(work, 2)


def test_a_task_learns_that_the_run_has_ended():
    threads = Threads(2)
    threads.check_cancelled()
    threads.close()
    with pytest.raises(CancelledError):
        threads.check_cancelled()
