"""What is kept of a stretch of the genome until its calls are written."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles._layout import DELETED, REF
from ebcore.alleles.table import AlleleTable
from ebcore.alleles.window_depths import WindowDepths
from ebcore.counts._pileup import UNKNOWN_BASE, PileupCounts
from ebcore.counts.genome import place_keys

MNV_GAP = 2  # SNVs this far apart can share a codon
LINK = np.dtype([("key", "i8"), ("base", "u1"), ("pool", "i4"), ("window", "u8")])  # see Link in _pileup.pxd


@dataclass(frozen=True)
class Coverage:
    """A row for each covered site."""

    keys: NDArray[np.int64]
    bases: NDArray[np.uint8]
    reads: NDArray[np.uint32]  # sites x pools x 2: those that show the reference, and those that lack the base

    @classmethod
    def of(cls, pileup: PileupCounts) -> Coverage:
        bases, is_covered = pileup.reference[: pileup.rows], np.zeros(pileup.rows, bool)
        for pool in range(pileup.pools):
            is_covered |= pileup.depths(pool) > 0
        rows = np.flatnonzero(is_covered & (pileup.tested[: pileup.rows] > 0) & (bases != UNKNOWN_BASE))
        return cls(
            place_keys(pileup.contigs[rows], pileup.positions[rows]), bases[rows], pileup.reference_reads()[rows]
        )

    @classmethod
    def of_snvs(cls, snvs: AlleleTable) -> Coverage:
        keys, rows = np.unique(snvs.keys, return_index=True)
        reads = snvs.counts[rows][..., [REF, DELETED]].sum(axis=2, dtype=np.uint32)
        return cls(keys, snvs.alleles["anchor"][rows], reads)

    def __getitem__(self, rows: slice) -> Coverage:
        return Coverage(self.keys[rows], self.bases[rows], self.reads[rows])


@dataclass(frozen=True)
class Links:
    """What the reads of SNVs that have a near neighbour show around them, in the order of the SNVs."""

    kinds: NDArray[Any]  # of LINK
    reads: NDArray[np.int64]

    @classmethod
    def of(cls, pileup: PileupCounts, snv_codes: NDArray[np.int64]) -> Links:
        rows = snv_codes >> 2
        keys = place_keys(pileup.contigs[rows], pileup.positions[rows])
        is_wanted = np.zeros(4 * pileup.rows, bool)
        for distance in range(1, MNV_GAP + 1):
            is_wanted[snv_codes[np.isin(keys + distance, keys) | np.isin(keys - distance, keys)]] = True
        parts = []
        for pool in range(pileup.pools):
            links = pileup.links(pool)
            windows, snv_count = links[is_wanted[links[:, 1]]].T
            part = np.zeros(len(snv_count), LINK)
            part["key"] = place_keys(pileup.contigs[snv_count // 4], pileup.positions[snv_count // 4])
            part["base"], part["pool"], part["window"] = snv_count % 4, pool, windows
            parts.append(part)
        return cls(*np.unique(np.concatenate(parts), return_counts=True))


@dataclass(frozen=True)
class Block:
    table: AlleleTable  # in the order of a VCF
    ploidy_group: int = 0
    coverage: Coverage | None = None  # with --sync-all-sites
    links: Links | None = None  # with --mnv
    depths: WindowDepths | None = None  # for diversity

    def __bool__(self) -> bool:
        return bool(len(self.table) or self.depths or (self.coverage and len(self.coverage.keys)))

    def split(self, key: int) -> tuple[Block, Block]:
        """Up to and with a place, and after it."""
        alleles = int(np.searchsorted(self.table.keys, key, "right"))
        sites = int(np.searchsorted(self.coverage.keys, key, "right")) if self.coverage else 0
        return (
            replace(self, table=self.table[:alleles], coverage=self.coverage and self.coverage[:sites]),
            replace(self, table=self.table[alleles:], coverage=self.coverage and self.coverage[sites:]),
        )
