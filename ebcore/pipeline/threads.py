"""Runs tasks on threads, and yields their results in order."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from functools import partial
from typing import Any, Generic, TypeVar

T = TypeVar("T")
R = TypeVar("R")


def in_order(
    submit: Callable[[T], Any],
    items: Iterable[T],
    ahead: Callable[[], int],
    wait_for: Callable[[Any], Any] = lambda future: future.result(),
) -> Iterator[Any]:
    """Yield the result of each item's future, with no more than `ahead()` under way, so that memory is bounded."""
    futures: deque[Any] = deque()
    try:
        for item in items:
            futures.append(submit(item))
            while len(futures) >= ahead():
                yield wait_for(futures[0])
                futures.popleft()
        while futures:
            yield wait_for(futures[0])
            futures.popleft()
    finally:
        for future in futures:
            future.cancel()


class _Task(Generic[R]):
    """Unlike a Future, it has no lock of its own that a signal could leave held."""

    def __init__(self, call: Callable[[], R]) -> None:
        self._call: Callable[[], R] | None = call
        self._error: Exception | None = None
        self.begun = self.done = False

    def cancel(self) -> None:
        self._call = None

    def run(self) -> None:
        call, self._call = self._call, None
        try:
            if call is not None:
                self._value = call()
        except Exception as error:  # raised when its turn comes, so that the first fault in the input is the one named
            self._error = error
        self.done = True

    def result(self) -> R:
        if self._error is not None:
            raise self._error
        return self._value


class Threads:
    """The caller is one of the threads: where it would wait for a result, it runs a task that has not begun.

    So no core is lost to waking it, and the memory that it frees in one pass serves it in the next.
    """

    def __init__(self, count: int) -> None:
        self.count = count
        self._helpers: list[threading.Thread] = []
        self._waiting: deque[_Task[Any]] = deque()
        self._lock = threading.RLock()  # entered directly: a signal can strike within a Condition's __enter__
        self._queued = threading.Condition(self._lock)  # wakes one helper for each task
        self._changed = threading.Condition(self._lock)  # wakes all that wait for results
        self._closed = False

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        if self.count == 1:
            return map(function, items)
        # Enough are queued to keep the helpers busy while the caller is at a task of its own.
        ahead = 3 * self.count
        return in_order(lambda item: self._submit(partial(function, item)), items, lambda: ahead, self._wait_for)

    def share(self, work: Callable[[], None], most: int) -> None:
        """Call `work`, and let threads that have nothing else to do call it too, up to `most` in all."""
        tasks = [self._submit(work) for _ in range(min(most, self.count) - 1)]
        try:
            work()
        finally:
            with self._lock:
                begun = [task for task in tasks if task.begun]
                for task in set(tasks).difference(begun):
                    task.cancel()
        with self._lock:  # a task that a signal has struck never ends, but then the run does
            self._changed.wait_for(lambda: self._closed or all(task.done for task in begun))
        self.check_cancelled()
        for task in begun:
            task.result()

    def check_cancelled(self) -> None:
        """Long tasks call this now and then, so that they end soon after the run does."""
        if self._closed:
            raise CancelledError

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._waiting.clear()
            self._queued.notify_all()
            self._changed.notify_all()
        for helper in self._helpers:
            helper.join()

    def _submit(self, call: Callable[[], R]) -> _Task[R]:
        task = _Task(call)
        with self._lock:
            self.check_cancelled()
            self._waiting.append(task)
            self._queued.notify()
            self._changed.notify_all()
            if len(self._helpers) < self.count - 1:
                helper = threading.Thread(
                    target=self._work_until, args=(lambda: self._closed, self._queued), daemon=True
                )
                helper.start()
                self._helpers.append(helper)
        return task

    def _wait_for(self, task: _Task[R]) -> R:
        self._work_until(lambda: task.done, self._changed)
        return task.result()

    def _work_until(self, done: Callable[[], bool], news: threading.Condition) -> None:
        while True:
            with self._lock:
                news.wait_for(lambda: done() or self._waiting)
                if done():
                    return
                task = self._waiting.popleft()
                task.begun = True
            task.run()
            del task  # or an idle thread would keep its result alive
            with self._lock:
                self._changed.notify_all()
