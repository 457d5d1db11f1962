"""Runs tasks on threads, and yields their results in order."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future
from functools import partial
from typing import Any, TypeVar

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


class Threads:
    """The caller is one of the threads: where it would wait for a result, it runs a task that has not begun.

    So no core is lost to waking it, and the memory that it frees in one pass serves it in the next.
    """

    def __init__(self, count: int) -> None:
        self.count = count
        self._helpers: list[threading.Thread] = []
        self._waiting: deque[tuple[Future[Any], Callable[[], Any]]] = deque()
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
        futures = [self._submit(work) for _ in range(min(most, self.count) - 1)]
        try:
            work()
        finally:
            begun = [future for future in futures if not future.cancel()]
        with self._lock:  # a task that a signal has struck never ends, but then the run does
            self._changed.wait_for(lambda: self._closed or all(future.done() for future in begun))
        self.check_cancelled()
        for future in begun:
            future.result()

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

    def _submit(self, task: Callable[[], R]) -> Future[R]:
        future: Future[R] = Future()
        with self._lock:
            self.check_cancelled()
            self._waiting.append((future, task))
            self._queued.notify()
            self._changed.notify_all()
            if len(self._helpers) < self.count - 1:
                helper = threading.Thread(
                    target=self._work_until, args=(lambda: self._closed, self._queued), daemon=True
                )
                helper.start()
                self._helpers.append(helper)
        return future

    def _wait_for(self, future: Future[R]) -> R:
        self._work_until(future.done, self._changed)
        return future.result()

    def _work_until(self, done: Callable[[], bool], news: threading.Condition) -> None:
        while True:
            with self._lock:
                news.wait_for(lambda: done() or self._waiting)
                if done():
                    return
                future, task = self._waiting.popleft()
            _run(future, task)
            del future, task  # or an idle thread would keep a tally alive
            with self._lock:
                self._changed.notify_all()


def _run(future: Future[R], task: Callable[[], R]) -> None:
    if future.set_running_or_notify_cancel():
        try:
            future.set_result(task())
        except Exception as error:  # raised when its turn comes, so that the first fault in the input is the one named
            future.set_exception(error)
