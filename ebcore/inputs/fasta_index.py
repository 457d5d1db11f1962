"""Tells whether a FASTA's index describes it. htslib trusts any index, and would yield wrong bases in silence."""

from __future__ import annotations

import os
import re
import struct
import zlib
from bisect import bisect_right
from collections.abc import Callable
from functools import lru_cache
from typing import IO

Read = Callable[[int, int], bytes]  # from a start to an end

_MAX_TITLE_LENGTH = 1 << 20
_MAX_LOOK_LENGTH = 256
_TITLE = re.compile(rb"[ \t\r]*>[ \t]*(\S+)[^\r\n]*\r?\n")


def has_fitting_index(path: str, compressed: bool) -> bool:
    try:
        indexes = [path + ".fai", path + ".gzi"] if compressed else [path + ".fai"]
        # An edit inside a sequence shows only in the times. A copy writes the files a moment apart, in either order.
        if any(os.path.getmtime(index) < os.path.getmtime(path) - 2 for index in indexes):
            return False
        with open(path, "rb") as fasta, open(path + ".fai", "rb") as index:
            return _describes(index, _bgzf_reader(fasta, path + ".gzi") if compressed else _plain_reader(fasta))
    except (OSError, ValueError, ZeroDivisionError, OverflowError, struct.error, zlib.error):
        return False


def _describes(index: IO[bytes], read: Read) -> bool:
    """The entries must tile the file. htslib leaves out a sequence whose name it has seen, which shows as a gap."""
    end, names = 0, set()
    for line in index:
        name, *numbers = line.split(b"\t")
        length, offset, bases, width = map(int, numbers)
        if not 0 < offset - end < _MAX_TITLE_LENGTH or length < 1 or name.decode() in names:
            return False
        names.add(name.decode())
        # The last base of the sequence before, the title, and the start of the first line.
        first, start = min(bases, length, _MAX_LOOK_LENGTH), max(end - 1, 0)
        text = read(start, offset + first)
        title = _TITLE.fullmatch(text[end - start : offset - start].lstrip())
        if not title or title[1] != name or not _is_sequence(text[: end - start] + text[offset - start :]):
            return False
        if end and text[1:2] == b">":
            return False
        if length > bases and not re.fullmatch(rb"\S[ \t\r]*\n\S", read(offset + bases - 1, offset + width + 1)):
            return False
        end = offset + (length - 1) // bases * width + (length - 1) % bases + 1
    rest = read(max(end - 1, 0), end + _MAX_LOOK_LENGTH)
    return end > 0 and len(rest) <= _MAX_LOOK_LENGTH and len(rest.rstrip()) == 1


def _is_sequence(text: bytes) -> bool:
    return text.isalpha() or text.translate(None, b"*.-").isalpha() or not text.strip(b"*.-")


def _plain_reader(fasta: IO[bytes]) -> Read:
    def read(start: int, end: int) -> bytes:
        fasta.seek(start)
        return fasta.read(max(min(end - start, 2 * _MAX_TITLE_LENGTH), 0))

    return read


def _bgzf_reader(fasta: IO[bytes], gzi: str) -> Read:
    with open(gzi, "rb") as file:
        addresses, starts = zip((0, 0), *struct.iter_unpack("<QQ", file.read()[8:]), strict=True)

    @lru_cache(2)
    def block(number: int) -> bytes:
        fasta.seek(addresses[number])
        inflater = zlib.decompressobj(31)
        packed = fasta.read(1 << 16)
        text = inflater.decompress(packed)
        if number + 1 < len(starts) and starts[number] + len(text) != starts[number + 1]:
            raise ValueError("the block is not the one that was indexed")
        return text

    def read(start: int, end: int) -> bytes:
        first, last = bisect_right(starts, start) - 1, bisect_right(starts, min(end, start + 2 * _MAX_TITLE_LENGTH))
        return b"".join(block(n)[max(start - starts[n], 0) : end - starts[n]] for n in range(first, last))

    return read
