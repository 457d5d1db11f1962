"""The windows in which diversity is measured: tiles of one width, or the rows of a BED file."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ebcore.inputs.bed import read_bed

Ints = NDArray[np.int64]
_MAX_END = 2**32 - 1  # of a place key


class Windows(Protocol):
    """Those of a contig are numbered in the order of their starts. Positions are as in BED."""

    def overlapping(self, contig: str, start: int, end: int) -> range:
        """It may include some that end before `start`."""

    def bounds(self, contig: str, numbers: range) -> Ints:
        """Windows x (start, end)."""


@dataclass(frozen=True)
class Tiles:
    width: int

    def overlapping(self, contig: str, start: int, end: int) -> range:
        return range(start // self.width, -(-end // self.width))

    def bounds(self, contig: str, numbers: range) -> Ints:
        return np.minimum((np.arange(numbers.start, numbers.stop)[:, None] + (0, 1)) * self.width, _MAX_END)


class ListedWindows:
    def __init__(self, path: str, lengths: Mapping[str, int] | None) -> None:
        """With the reference's `lengths`, a window that lies off it is refused."""
        rows: dict[str, list[tuple[int, int, str]]] = {}
        for row in read_bed(path, lengths):
            rows.setdefault(row.contig, []).append((row.start, row.end, row.rest[0].strip() if row.rest else ""))
        for own in rows.values():
            own.sort()
        self.path = path
        self.names = {contig: [row[2] or "." for row in own] for contig, own in rows.items()}
        self._bounds = {contig: np.minimum([row[:2] for row in own], _MAX_END) for contig, own in rows.items()}
        self._reaches = {contig: np.maximum.accumulate(own[:, 1]) for contig, own in self._bounds.items()}

    def overlapping(self, contig: str, start: int, end: int) -> range:
        if contig not in self._bounds:
            return range(0)
        return range(self._reaches[contig].searchsorted(start, "right"), self._bounds[contig][:, 0].searchsorted(end))

    def bounds(self, contig: str, numbers: range) -> Ints:
        return self._bounds[contig][numbers.start : numbers.stop] if numbers else np.zeros((0, 2), np.int64)


def in_parts(numbers: range, size: int) -> Iterator[range]:
    return (numbers[start : start + size] for start in range(0, len(numbers), size))
