"""How deeply each pool is read in each window of a chunk: all that diversity needs of the sites without candidates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from ebcore.counts._pileup import UNKNOWN_BASE, PileupCounts
from ebcore.counts.genome import place_keys
from ebcore.inputs.windows import Ints, Tiles, Windows

# Counts of reads fall into classes: exact up to 15, and then 8% apart, which is less than a pool's unevenness.
CLASS_COUNTS = np.unique(np.rint(np.append(0, 1.08 ** np.arange(144)))).astype(np.int64)
_CLASS_OF = np.searchsorted((CLASS_COUNTS[1:] + CLASS_COUNTS[:-1]) / 2, np.arange(CLASS_COUNTS[-1] + 1))
MIN_PAIR_DEPTH = 2  # one read cannot show how much of a difference is its own noise
BLOCK_TILES = Tiles(10_000)  # the blocks that are resampled are made of these


def class_of(counts: NDArray[np.integer]) -> NDArray[np.intp]:
    return _CLASS_OF.take(counts, mode="clip")


@dataclass(frozen=True)
class WindowDepths:
    """A row for each of the user's windows that has reads here, and then one for each such tile of BLOCK_TILES."""

    numbers: Ints  # the place key of the contig, and of the window's number on it
    bounds: Ints  # rows x 2 place keys
    windows: int  # the rows that are no tiles
    ends: dict[int, int]  # by contig: the end of its last site here
    sites: Sequence[Any]  # for each pool a sparse matrix: rows x classes of depth
    reads: Ints  # rows x pools
    shared_sites: Ints  # pools x pools: in the whole chunk, and then in each window if that is wanted


@dataclass(frozen=True)
class DepthTally:
    windows: Windows
    pairs: bool  # whether any output needs the sites that two pools share
    pairs_by_window: bool

    def __call__(self, pileup: PileupCounts, names: Mapping[int, str] | Sequence[str]) -> WindowDepths | None:
        """`names` are those of the contigs, by their numbers."""
        rows = np.flatnonzero((pileup.tested[: pileup.rows] > 0) & (pileup.reference[: pileup.rows] != UNKNOWN_BASE))
        if not len(rows):
            return None
        contigs, positions = pileup.contigs[rows], pileup.positions[rows]
        keys, firsts = place_keys(contigs, positions), np.flatnonzero(np.diff(contigs, prepend=-1))
        lasts = np.append(firsts[1:], len(rows)) - 1
        spans = np.column_stack([contigs[firsts], positions[firsts], positions[lasts] + 1]).tolist()
        own, tiles = (_over_sites(windows, spans, names, keys) for windows in (self.windows, BLOCK_TILES))
        numbers, bounds = (np.concatenate(parts) for parts in zip(own, tiles, strict=True))

        # Windows may overlap, so their borders cut the sites into pieces, and each window is a run of those.
        ranges = np.searchsorted(keys, bounds)
        borders = np.unique(ranges)
        first, end = np.searchsorted(borders, ranges).T
        cells = np.repeat(np.arange(1, len(borders)) * len(CLASS_COUNTS), np.diff(borders))
        sites, reads = [], np.empty((len(numbers), pileup.pools), np.int64)
        is_read = np.empty((pileup.pools, len(rows) * self.pairs), bool)
        for pool in range(pileup.pools):
            depths = pileup.depths(pool)[rows]
            counts = np.bincount(cells + class_of(depths), minlength=len(borders) * len(CLASS_COUNTS))
            running = counts.reshape(len(borders), -1).cumsum(axis=0)
            sites.append(scipy.sparse.csr_matrix(running[end] - running[first]))
            running = np.append(0, np.add.reduceat(depths, borders[:-1]).cumsum())
            reads[:, pool] = running[end] - running[first]
            is_read[pool] = depths[: is_read.shape[1]] >= MIN_PAIR_DEPTH
        wanted = [(0, len(rows))] * self.pairs + ranges[: len(own[0]) * self.pairs_by_window].tolist()
        shared = np.array([_shared_sites(is_read[:, start:stop]) for start, stop in wanted], np.int64)
        return WindowDepths(numbers, bounds, len(own[0]), {span[0]: span[2] for span in spans}, sites, reads, shared)


def _over_sites(
    windows: Windows, spans: list[list[int]], names: Mapping[int, str] | Sequence[str], keys: Ints
) -> tuple[Ints, Ints]:
    """The numbers and the bounds of the windows that hold any of these sites."""
    found = [(contig, windows.overlapping(names[contig], start, end)) for contig, start, end in spans]
    numbers = np.concatenate([place_keys(contig, np.arange(own.start, own.stop)) for contig, own in found])
    bounds = np.concatenate([place_keys(contig, windows.bounds(names[contig], own)) for contig, own in found])
    has_sites = np.diff(np.searchsorted(keys, bounds))[:, 0] > 0
    return numbers[has_sites], bounds[has_sites]


def _shared_sites(is_read: NDArray[np.bool_]) -> Ints:
    """Single precision holds every count of a chunk exactly."""
    flags = is_read.astype(np.float32)
    return np.asarray(flags @ flags.T, np.int64)
