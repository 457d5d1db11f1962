"""Runs tasks on threads, and yields their results in order."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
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
        self._helpers = ThreadPoolExecutor(count - 1) if count > 1 else None
        self._waiting: deque[tuple[Future[Any], Callable[[], Any]]] = deque()
        self._closed = threading.Event()

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        if self._helpers is None:
            return map(function, items)
        # Enough are queued to keep the helpers busy while the caller is at a task of its own.
        return in_order(lambda item: self.offer(partial(function, item)), items, lambda: 3 * self.count, self._wait_for)

    def offer(self, task: Callable[[], R]) -> Future[R]:
        """Queue a task. With one thread, it is never run."""
        future: Future[R] = Future()
        if self._helpers:
            self._waiting.append((future, task))
            self._helpers.submit(self._run_next)
        return future

    def check_cancelled(self) -> None:
        """Long tasks call this now and then, so that they end soon after the run does."""
        if self._closed.is_set():
            raise CancelledError

    def close(self) -> None:
        self._closed.set()
        self._waiting.clear()
        if self._helpers:
            self._helpers.shutdown(cancel_futures=True)

    def _wait_for(self, future: Future[R]) -> R:
        while not future.done() and self._run_next():
            pass
        return future.result()

    def _run_next(self) -> bool:
        try:
            future, task = self._waiting.popleft()
        except IndexError:
            return False
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(task())
            except Exception as error:  # raised when its turn comes, so the first fault in the input is the one named
                future.set_exception(error)
        return True
