"""Runs tasks on threads, and yields their results in order."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")


def _in_order(submit: Callable[[T], Any], items: Iterable[T], ahead: int) -> Iterator[Any]:
    """Yield the result of each item's future, with no more than `ahead` under way, so that memory is bounded."""
    futures: deque[Any] = deque()
    try:
        for item in items:
            futures.append(submit(item))
            while len(futures) >= ahead:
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
        self._executor = ThreadPoolExecutor(count)
        self._closed = False

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        if self.count == 1:
            return map(function, items)
        return _in_order(lambda item: self._executor.submit(function, item), items, 2 * self.count)

    def run_on_idle_threads(self, work: Callable[[], None], most: int) -> None:
        """Call `work`, and let threads that have nothing else to do call it too, up to `most` in all.

        A virus is one or two chunks, however many pools and reads it has.
        """
        helpers = [self._executor.submit(work) for _ in range(min(most, self.count) - 1)]
        try:
            work()
        finally:
            begun = [helper for helper in helpers if not helper.cancel()]
        for helper in begun:
            helper.result()

    def check_cancelled(self) -> None:
        """Long tasks call this now and then, so that they end soon after the run does."""
        if self._closed:
            raise CancelledError

    def close(self) -> None:
        """Does not wait: a signal can leave a future's lock held, and its thread would then never end."""
        self._closed = True
        self._executor.shutdown(wait=False, cancel_futures=True)
