"""Cuts the genome into chunks."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles._tally import MARGIN
from ebcore.inputs.alignments.chunks import Chunk
from ebcore.inputs.alignments.locating import Located
from ebcore.inputs.reference.fasta import Reference

Regions = Mapping[str, Sequence[tuple[int, int]]]

# A BAM's index points at every such window, so reading from anywhere else decodes reads in vain.
INDEX_WINDOW = 1 << 14


def chunk_rows(pools: int, bases: int, workers: int) -> int:
    """About a million sites x pools; fewer where the workers would otherwise be short of chunks."""
    if pools > 512:  # from here on, memory counts for more than the reads decoded in vain
        return 1 << ((1 << 23) // pools).bit_length() - 1
    share = bases // (12 * workers) if workers > 1 else bases + INDEX_WINDOW  # each border's reads are decoded twice
    windows = min((1 << 20) // pools, 1 << 16, share) // INDEX_WINDOW
    return max(windows, 1) * INDEX_WINDOW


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

    def groups(self, files: Sequence[Located]) -> list[NDArray[np.intp]]:
        """The segments of each chunk. Those without reads are left out, and short ones share a chunk."""
        has_reads = np.zeros(len(self.owned), bool)
        for file in files:
            has_reads |= file.offsets != 0
        segments = np.flatnonzero(has_reads)
        borders, filled = [], 0
        for place, size in enumerate((self.padded[segments, 2] - self.padded[segments, 1]).tolist()):
            if filled and filled + size > self.rows + 2 * MARGIN:
                borders.append(place)
                filled = 0
            filled += size
        return np.split(segments, borders) if len(segments) else []

    def chunks(self, groups: Sequence[NDArray[np.intp]], files: Sequence[Located]) -> Iterator[Chunk]:
        names = list(self.reference.lengths)
        borders = {contig: np.array(pairs).ravel() for contig, pairs in self.regions.items()}
        for group in groups:
            contigs, starts, ends = self.padded[group].T
            first_rows = np.cumsum(ends - starts) - (ends - starts)
            tested = np.zeros((ends - starts).sum(), np.uint8)
            bases = []
            for (number, start, end), offset in zip(
                self.owned[group].tolist(), (first_rows - starts).tolist(), strict=True
            ):
                contig = names[number]
                bases.append(self.reference.fetch(contig, max(start - MARGIN, 0), end + MARGIN))
                inside = np.searchsorted(borders[contig], np.arange(start, end), side="right") % 2 if borders else 1
                tested[start + offset : end + offset] = inside
            yield Chunk(
                contigs.astype(np.int32),
                [names[number] for number in contigs],
                np.column_stack([starts, ends, first_rows]),
                np.concatenate(bases),
                tested,
                np.array([file.contigs[group] for file in files]),
                np.array([file.offsets[group] for file in files]),
            )
