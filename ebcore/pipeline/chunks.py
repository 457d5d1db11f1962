"""Cuts the genome into chunks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ebcore.counts._pileup import LINK_DISTANCE, MARGIN
from ebcore.counts.genome import place_keys
from ebcore.inputs.bam.chunks import Chunk
from ebcore.inputs.bam.locating import Located
from ebcore.inputs.fasta import Reference
from ebcore.inputs.regions import Regions

# A BAM's index points at every such window, so reading from anywhere else decodes reads in vain.
INDEX_WINDOW = 1 << 14
# The margins add a quarter to the reads of one window, so a second is worth its memory.
# Beyond four, little is left to save.
_MIN_WINDOWS, _MAX_WINDOWS = 2, 4
# Sites x pools. At usual depths each takes 10 to 32 bytes, so the most keeps a thread to about half a gigabyte.
_USUAL_SITES, _MAX_SITES = 1 << 20, 1 << 24
_MNV_MARGIN = 3 * (
    LINK_DISTANCE + 1
)  # bases; enough to see all of an MNV, and whether its chain of SNVs is too long for one


def chunk_rows(pools: int, bases: int, workers: int) -> int:
    """Two to four windows, as far as memory allows; fewer where the workers would otherwise be short of chunks."""
    per_worker = (
        bases // (12 * workers) if workers > 1 else bases + INDEX_WINDOW
    )  # each border's reads are decoded twice
    wanted = min(max(_USUAL_SITES // pools // INDEX_WINDOW, _MIN_WINDOWS), _MAX_WINDOWS)
    windows = min(wanted, max(per_worker // INDEX_WINDOW, 1))
    return min(windows * INDEX_WINDOW, 1 << (_MAX_SITES // pools).bit_length() - 1)


@dataclass(frozen=True)
class Plan:
    reference: Reference
    regions: Regions
    rows: int
    owned: NDArray[np.int64]  # a contig, start and end for each segment; every site is in one
    padded: NDArray[np.int64]  # the same with margins

    @classmethod
    def cover(cls, reference: Reference, regions: Regions, rows: int) -> Plan:
        segments: list[list[int]] = []
        offset = MARGIN % rows
        for number, (contig, length) in enumerate(reference.lengths.items()):
            last_tile = None
            for start, end in regions.get(contig, ()) if regions else [(0, length)]:
                while start < end:
                    # Tiles end a margin past a multiple of `rows`, so that the next one's margin starts on it.
                    tile = max(start - offset, 0) // rows
                    stop = min(end, (tile + 1) * rows + offset)
                    if tile == last_tile and start - segments[-1][2] < INDEX_WINDOW:
                        segments[-1][2] = stop
                    else:
                        segments.append([number, start, stop])
                    start, last_tile = stop, tile
        owned = np.array(segments, np.int64).reshape(-1, 3)
        padded = owned + np.array([0, -MARGIN, MARGIN])
        lengths = np.array(list(reference.lengths.values()), np.int64)
        padded[:, 1:] = np.clip(padded[:, 1:], 0, lengths[owned[:, :1]])
        return cls(reference, regions, rows, owned, padded)

    @cached_property
    def names(self) -> list[str]:
        return list(self.reference.lengths)

    def groups(
        self, files: Sequence[Located], ploidy_groups: NDArray[np.integer], has_force_called: Sequence[bool]
    ) -> list[NDArray[np.intp]]:
        """The segments of each chunk. Those without reads or force-called alleles are left out, and short ones of one
        ploidy group share a chunk.
        """
        is_needed = np.array(has_force_called, bool) if has_force_called else np.zeros(len(self.owned), bool)
        for file in files:
            is_needed |= file.offsets != 0
        segments = np.flatnonzero(is_needed)
        is_new = (np.diff(ploidy_groups[segments], prepend=0) != 0).tolist()
        borders, filled = [], 0
        for place, size in enumerate((self.padded[segments, 2] - self.padded[segments, 1]).tolist()):
            if filled and (filled + size > self.rows + 2 * MARGIN or is_new[place]):
                borders.append(place)
                filled = 0
            filled += size
        return np.split(segments, borders) if len(segments) else []

    def chunks(self, groups: Sequence[NDArray[np.intp]], files: Sequence[Located]) -> Iterator[Chunk]:
        for group in groups:
            contigs, starts, ends = self.padded[group].T
            spans = zip(contigs.tolist(), starts.tolist(), ends.tolist(), strict=True)
            yield Chunk(
                contigs.astype(np.int32),
                [self.names[number] for number in contigs],
                np.column_stack([starts, ends, np.cumsum(ends - starts) - (ends - starts)]),
                np.concatenate([self.reference.fetch(self.names[number], start, end) for number, start, end in spans]),
                self._inside(group, 0),
                np.array([file.contigs[group] for file in files]),
                np.array([file.offsets[group] for file in files]),
            )

    def beside(self, group: NDArray[np.intp]) -> NDArray[np.uint8]:
        """By row of a chunk: it is near the tested ones, and another chunk tests it. No site is marked twice."""
        keys = np.concatenate([place_keys(number, np.arange(start, end)) for number, start, end in self.padded[group]])
        is_inside = self._inside(group, _MNV_MARGIN) & ~np.isin(keys, keys[self._inside(group, 0) > 0])
        rows, once = np.flatnonzero(is_inside), np.zeros_like(is_inside)
        once[rows[np.unique(keys[rows], return_index=True)[1]]] = 1
        return once

    def _inside(self, group: NDArray[np.intp], distance: int) -> NDArray[np.uint8]:
        """By row of a chunk: it is in the regions, and within this distance of what its segment owns."""
        parts = []
        for (number, start, end), (_, first, stop) in zip(
            self.owned[group].tolist(), self.padded[group].tolist(), strict=True
        ):
            start, end, is_inside = (
                max(start - distance, first),
                min(end + distance, stop),
                np.zeros(stop - first, np.uint8),
            )
            is_inside[start - first : end - first] = self.regions.contain(self.names[number], np.arange(start, end))
            parts.append(is_inside)
        return np.concatenate(parts)
