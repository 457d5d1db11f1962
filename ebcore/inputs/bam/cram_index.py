"""Tells whether a CRAM's index describes it. With another's, htslib would miss reads in silence."""

from __future__ import annotations

import gzip
import zlib
from typing import IO

_UNPLACED, _SEVERAL_CONTIGS = -1, -2
_MAX_CHECKED = 16


def fits_cram(index: str, path: str) -> bool:
    """Some containers, the last among them, must lie where the index says; and no placed read may follow."""
    try:
        listed: dict[int, set[tuple[int, int]]] = {}  # each container's contigs, with their slices' offsets
        with gzip.open(index) as lines:
            for line in lines:
                contig, _, _, address, offset, _ = map(int, line.split())
                listed.setdefault(address, set()).add((contig, offset))
        with open(path, "rb") as cram:
            version, size = cram.read(5)[4], cram.seek(0, 2)
            end = _container(cram, 26, version)[3]  # of the one that holds the header
            addresses = sorted(listed)
            for address in (*addresses[:: len(addresses) // _MAX_CHECKED + 1], *addresses[-1:]):
                contig, _, slices, end = _container(cram, address, version)
                if any(contig not in (own, _SEVERAL_CONTIGS) or at not in slices for own, at in listed[address]):
                    return False
            while end < size:
                contig, reads, _, end = _container(cram, end, version)
                if reads and contig != _UNPLACED:
                    return False
            return end == size
    except (OSError, ValueError, IndexError, EOFError, zlib.error):
        return False


def _container(cram: IO[bytes], address: int, version: int) -> tuple[int, int, list[int], int]:
    """Its contig, number of reads, offsets of slices and end."""
    cram.seek(address)
    length = int.from_bytes(cram.read(4), "little")
    contig, _, _, reads = (_itf8(cram) for _ in range(4))
    for _ in range(2):  # running counts of reads and bases, in up to nine bytes
        cram.read(_leading_ones(cram.read(1)[0]))
    _itf8(cram)
    slices = [_itf8(cram) for _ in range(min(_itf8(cram), 1 << 16))]
    if version >= 3:
        size = cram.tell() - address
        cram.seek(address)
        if zlib.crc32(cram.read(size)) != int.from_bytes(cram.read(4), "little"):
            raise ValueError("no container starts here")
    return contig, reads, slices, cram.tell() + length


def _leading_ones(byte: int) -> int:
    return 8 - (byte ^ 0xFF).bit_length()


def _itf8(cram: IO[bytes]) -> int:
    """CRAM's signed 32-bit integer, whose leading ones count the bytes that follow."""
    first = cram.read(1)[0]
    more = min(_leading_ones(first), 4)
    rest = int.from_bytes(cram.read(more), "big")
    if more < 4:
        return (first & 0x7F >> more) << 8 * more | rest
    value = (first & 15) << 28 | rest >> 8 << 4 | rest & 15
    return value - (value >> 31 << 32)
