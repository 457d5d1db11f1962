"""An output that is written a block at a time, as plain text or as BGZF."""

from __future__ import annotations

import struct
from collections.abc import Callable
from functools import partial
from typing import Generic, TypeVar

from ebcore.outputs.destinations import Destination

Block = TypeVar("Block")

_BLOCK_BYTES = 0xFF00
_BLOCK_HEADER = bytes.fromhex("1f8b08040000000000ff060042430200")


class TextSink(Generic[Block]):
    """BGZF is ordinary gzip to any reader, and can be indexed.

    Its blocks are filled whole, so that the file's bytes do not depend on the chunks. With `packs_apart`, whoever
    formats a chunk compresses it too, which gives the same text.
    """

    def __init__(
        self,
        destination: Destination,
        header: bytes,
        format_rows: Callable[[Block], bytes],
        packs_apart: bool = False,
        compressed: bool = False,
    ) -> None:
        self._destination, self._waiting = destination, b""
        self.compressed = compressed or destination.name.lower().endswith((".gz", ".bgz"))
        self._is_packed = self.compressed and packs_apart
        self.prepare = partial(_packed, format_rows) if self._is_packed else format_rows
        self.add(_bgzf(header) if self._is_packed else header)

    def add(self, prepared: bytes) -> None:
        if self.compressed and not self._is_packed:
            text = self._waiting + prepared
            whole = len(text) - len(text) % _BLOCK_BYTES
            prepared, self._waiting = _bgzf(text[:whole]), text[whole:]
        self._destination.write(prepared)

    def finish(self) -> None:
        if self.compressed:
            self._destination.write(_bgzf(self._waiting) + _bgzf_block(b""))


def _packed(format_rows: Callable[[Block], bytes], block: Block) -> bytes:
    return _bgzf(format_rows(block))


def _bgzf(text: bytes) -> bytes:
    return b"".join(_bgzf_block(text[at : at + _BLOCK_BYTES]) for at in range(0, len(text), _BLOCK_BYTES))


def _bgzf_block(text: bytes) -> bytes:
    import deflate

    packed = bytes(deflate.deflate_compress(text, 4)) if text else b"\x03\x00"
    size = len(_BLOCK_HEADER) + 2 + len(packed) + 8
    return _BLOCK_HEADER + struct.pack("<H", size - 1) + packed + struct.pack("<II", deflate.crc32(text), len(text))
