"""Runs tasks on threads, and yields their results in order."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")


def in_order(submit: Callable[[T], Any], items: Iterable[T], ahead: Callable[[], int]) -> Iterator[Any]:
    """Yield the result of each item's future, with no more than `ahead()` under way, so that memory is bounded."""
    futures: deque[Any] = deque()
    try:
        for item in items:
            futures.append(submit(item))
            while len(futures) >= ahead():
                yield futures[0].result()
                futures.popleft()
        while futures:
            yield futures[0].result()
            futures.popleft()
    finally:
        for future in futures:
            future.cancel()


class Threads:
    def __init__(self, count: int) -> None:
        self.count = count
        self._executor = ThreadPoolExecutor(count) if count > 1 else None
        self._closed = threading.Event()

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        executor = self._executor
        if executor is None:
            return map(function, items)
        return in_order(lambda item: executor.submit(function, item), items, lambda: 2 * self.count + 1)

    def share(self, function: Callable[[T], R], items: Iterable[T]) -> list[R]:
        """For a few tasks of a millisecond or so. The caller works too, which saves waking it for every result."""
        waiting, results = deque(enumerate(items)), dict[int, R]()

        def work() -> None:
            try:
                while True:
                    try:
                        place, item = waiting.popleft()
                    except IndexError:
                        return
                    results[place] = function(item)
            finally:
                waiting.clear()  # after an error, the other threads stop too

        executor, helpers = self._executor, min(self.count, len(waiting)) - 1
        futures = [executor.submit(work) for _ in range(helpers)] if executor else []
        work()
        for future in futures:
            future.result()
        return [results[place] for place in sorted(results)]

    def offer(self, task: Callable[[], object]) -> None:
        """Queue work that only saves time later. Nothing waits for it, and one thread alone leaves it undone."""
        if self._executor:
            self._executor.submit(task)

    def check_cancelled(self) -> None:
        """Long tasks call this now and then, so that they end soon after the run does."""
        if self._closed.is_set():
            raise CancelledError

    def close(self) -> None:
        self._closed.set()
        if self._executor:
            self._executor.shutdown(cancel_futures=True)
