"""What every output is: a sink that takes a run's results a block at a time."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Callable, Mapping
from typing import Any, Generic, Protocol, TypeVar

from ebcore.outputs.destinations import Destination, Destinations

Block = TypeVar("Block", contravariant=True)

_BGZF_TEXT_BYTES = 0xFF00  # in one block
_BGZF_HEADER = bytes.fromhex("1f8b08040000000000ff060042430200")
_COMPRESSION_LEVEL = 4


class Sink(Protocol[Block]):
    @property
    def prepare(self) -> Callable[[Block], Any]:
        """The work on a block that needs no order. It may run on several threads, or be sent to other machines."""

    def add(self, prepared: Any) -> None:
        """Take what `prepare` returned, in the order of the blocks."""

    def finish(self) -> None: ...


# By the option that names the file: what makes its sink, from a run's outcome.
SinkFactories = Mapping[str, Callable[[Any, Destination], Sink[Any]]]


def open_sinks(outcome: object, destinations: Destinations, factories: SinkFactories) -> list[Sink[Any]]:
    """A sink for each output that was asked for."""
    return [factories[option](outcome, destination) for option, destination in destinations.by_option.items()]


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


class TextSink(Generic[Block]):
    """Plain text, or BGZF, which is ordinary gzip to any reader and can be indexed.

    BGZF's blocks are filled whole, so that the file's bytes do not depend on the chunks.
    """

    def __init__(
        self, destination: Destination, header: bytes, format_rows: Callable[[Block], bytes], compressed: bool = False
    ) -> None:
        self._destination, self._waiting, self.prepare = destination, b"", format_rows
        self.compressed = compressed or destination.name.lower().endswith((".gz", ".bgz"))
        self.add(header)

    def add(self, prepared: bytes) -> None:
        if self.compressed:
            text = self._waiting + prepared
            whole = len(text) - len(text) % _BGZF_TEXT_BYTES
            prepared, self._waiting = _bgzf(text[:whole]), text[whole:]
        self._destination.write(prepared)

    def finish(self) -> None:
        if self.compressed:
            self._destination.write(_bgzf(self._waiting) + _bgzf_block(b""))


def no_rows(block: object) -> bytes:
    """For a `TextSink` whose header is all that it holds."""
    return b""


def _bgzf(text: bytes) -> bytes:
    return b"".join(_bgzf_block(text[at : at + _BGZF_TEXT_BYTES]) for at in range(0, len(text), _BGZF_TEXT_BYTES))


def _bgzf_block(text: bytes) -> bytes:
    packed = zlib.compress(text, _COMPRESSION_LEVEL)[2:-4]  # without zlib's own header and checksum
    footer = struct.pack("<II", zlib.crc32(text), len(text))
    size = len(_BGZF_HEADER) + 2 + len(packed) + len(footer)
    return _BGZF_HEADER + struct.pack("<H", size - 1) + packed + footer
