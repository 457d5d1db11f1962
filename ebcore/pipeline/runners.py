"""What runs the steps of a pass: this machine's threads, or the workers of a Dask cluster."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol, TypeVar

from ebcore.pipeline.block_store import BlockStore
from ebcore.pipeline.threads import Threads

R = TypeVar("R")


class Runner(Protocol):
    """A step must give the same result whenever it is run, and be fit to be pickled. Results come in order."""

    @property
    def workers(self) -> int:
        """The threads that run steps."""

    def store(self) -> BlockStore:
        """A new store, which only this runner can read."""

    def map(self, step: Callable[[Any], R], items: Iterable[Any]) -> Iterator[R]: ...

    def map_keeping(self, step: Callable[[Any], tuple[R, Any]], items: Iterable[Any], store: BlockStore) -> Iterator[R]:
        """The second result of each step goes into the store, unless it is false."""


class LocalRunner:
    def __init__(self, threads: Threads, new_store: Callable[[], BlockStore]) -> None:
        self.map, self.workers, self.store = threads.map, threads.count, new_store

    def map_keeping(self, step: Callable[[Any], tuple[R, Any]], items: Iterable[Any], store: BlockStore) -> Iterator[R]:
        for result, kept in self.map(step, items):
            if kept:
                store.append(kept)
            yield result
