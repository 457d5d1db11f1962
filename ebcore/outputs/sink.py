"""What every output is: something that takes a run's results a block at a time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from ebcore.outputs.destinations import Destination

Block = TypeVar("Block", contravariant=True)


class Sink(Protocol[Block]):
    @property
    def prepare(self) -> Callable[[Block], Any]:
        """The work on a block that needs no order. It may run on several threads, or be sent to other machines."""

    def add(self, prepared: Any) -> None:
        """Take what `prepare` returned, in the order of the blocks."""

    def finish(self) -> None: ...


class WholeSink:
    """An output that needs no single alleles."""

    def __init__(self, destination: Destination, content: Callable[[], bytes]) -> None:
        self._destination, self._content = destination, content

    @staticmethod
    def prepare(block: object) -> None:
        pass

    def add(self, prepared: None) -> None:
        pass

    def finish(self) -> None:
        self._destination.write(self._content())
