"""Who does the work of a pass: this machine's threads, or the workers of a cluster."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sized
from typing import Any, Protocol, TypeVar

from ebcore.pipeline.resources import Resources

R = TypeVar("R")


class BlockStore(Sized, Protocol):
    """Blocks that wait for the next pass, wherever they were made. Only the runner that made it can read it."""

    def __iter__(self) -> Iterator[Any]: ...

    def append(self, block: Any) -> None: ...

    def close(self) -> None: ...


class Runner(Protocol):
    """A step must give the same result whenever it is run, and be fit to be pickled. Results come in order."""

    @property
    def is_remote(self) -> bool: ...

    @property
    def workers(self) -> int:
        """The threads that run steps."""

    def store(self) -> BlockStore: ...

    def map(self, step: Callable[[Any], R], items: Iterable[Any]) -> Iterator[R]: ...

    def map_keeping(self, step: Callable[[Any], tuple[R, Any]], items: Iterable[Any], store: BlockStore) -> Iterator[R]:
        """The second result of each step goes on the block store, unless it is false."""


class LocalRunner:
    is_remote = False

    def __init__(self, resources: Resources) -> None:
        self.store, self.map, self.workers = resources.file_store, resources.threads.map, resources.threads.count

    def map_keeping(self, step: Callable[[Any], tuple[R, Any]], items: Iterable[Any], store: BlockStore) -> Iterator[R]:
        for result, kept in self.map(step, items):
            if kept:
                store.append(kept)
            yield result
