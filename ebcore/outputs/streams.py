"""An output that is written a block at a time, as plain text or as BGZF."""

from __future__ import annotations

import struct

from ebcore.outputs.destinations import Destination

_BLOCK_BYTES = 0xFF00
_BLOCK_HEADER = bytes.fromhex("1f8b08040000000000ff060042430200")


class TextStream:
    """The `add` and `finish` of a sink. BGZF is ordinary gzip to any reader, and can be indexed."""

    def __init__(self, destination: Destination, header: bytes, compressed: bool = False) -> None:
        self._destination = destination
        self.compressed = compressed or destination.name.lower().endswith((".gz", ".bgz"))
        self._waiting = b""
        self.add(header)

    def add(self, prepared: bytes) -> None:
        if self.compressed:  # in whole blocks, so that the file's bytes do not depend on the chunks
            text = self._waiting + prepared
            whole = len(text) - len(text) % _BLOCK_BYTES
            prepared = b"".join(_bgzf_block(text[at : at + _BLOCK_BYTES]) for at in range(0, whole, _BLOCK_BYTES))
            self._waiting = text[whole:]
        self._destination.write(prepared)

    def finish(self) -> None:
        if self.compressed:
            self._destination.write(_bgzf_block(self._waiting) * bool(self._waiting) + _bgzf_block(b""))


def _bgzf_block(text: bytes) -> bytes:
    import deflate

    packed = bytes(deflate.deflate_compress(text, 4)) if text else b"\x03\x00"
    size = len(_BLOCK_HEADER) + 2 + len(packed) + 8
    return _BLOCK_HEADER + struct.pack("<H", size - 1) + packed + struct.pack("<II", deflate.crc32(text), len(text))
