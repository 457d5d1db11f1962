"""What is kept of a stretch of the genome until its calls are written."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles._layout import DELETED, REF
from ebcore.alleles._tally import Tally
from ebcore.alleles.table import UNKNOWN_BASE, AlleleTable, place_keys
from ebcore.record import record

MNV_GAP = 2  # SNVs this far apart can share a codon
LINK = np.dtype([("key", "i8"), ("base", "u1"), ("pool", "i4"), ("window", "u8")])  # see Link in _tally.pxd


@record
class Coverage:
    """A row for each covered site."""

    keys: NDArray[np.int64]
    bases: NDArray[np.uint8]
    reads: NDArray[np.uint32]  # sites x pools x 2: those that show the reference, and those that lack the base

    @classmethod
    def of(cls, tally: Tally) -> Coverage:
        bases, is_covered = tally.reference[: tally.rows], np.zeros(tally.rows, bool)
        for pool in range(tally.pools):
            is_covered |= tally.depths(pool) > 0
        rows = np.flatnonzero(is_covered & (tally.tested[: tally.rows] > 0) & (bases != UNKNOWN_BASE))
        return cls(place_keys(tally.contigs[rows], tally.positions[rows]), bases[rows], tally.reference_reads()[rows])

    @classmethod
    def of_snvs(cls, snvs: AlleleTable) -> Coverage:
        keys, rows = np.unique(snvs.keys, return_index=True)
        reads = snvs.counts[rows][..., [REF, DELETED]].sum(axis=2, dtype=np.uint32)
        return cls(keys, snvs.alleles["anchor"][rows], reads)

    def __getitem__(self, rows: slice) -> Coverage:
        return Coverage(self.keys[rows], self.bases[rows], self.reads[rows])


@record
class Links:
    """What the reads of SNVs that have a near neighbour show around them, in the order of the SNVs."""

    kinds: NDArray[Any]  # of LINK
    reads: NDArray[np.int64]

    @classmethod
    def of(cls, tally: Tally, snv_codes: NDArray[np.int64]) -> Links:
        rows = snv_codes >> 2
        keys = place_keys(tally.contigs[rows], tally.positions[rows])
        is_wanted = np.zeros(4 * tally.rows, bool)
        for distance in range(1, MNV_GAP + 1):
            is_wanted[snv_codes[np.isin(keys + distance, keys) | np.isin(keys - distance, keys)]] = True
        parts = []
        for pool in range(tally.pools):
            links = tally.links(pool)
            windows, slots = links[is_wanted[links[:, 1]]].T
            part = np.zeros(len(slots), LINK)
            part["key"] = place_keys(tally.contigs[slots // 4], tally.positions[slots // 4])
            part["base"], part["pool"], part["window"] = slots % 4, pool, windows
            parts.append(part)
        return cls(*np.unique(np.concatenate(parts), return_counts=True))


@record
class Block:
    table: AlleleTable  # in the order of a VCF; to be widened when it is scored
    compartment: int = 0
    coverage: Coverage | None = None  # with --sync-all-sites
    links: Links | None = None  # with --mnv

    def __bool__(self) -> bool:
        return bool(len(self.table) or (self.coverage and len(self.coverage.keys)))

    def split(self, key: int) -> tuple[Block, Block]:
        """Up to and with a place, and after it."""
        alleles = int(np.searchsorted(self.table.keys, key, "right"))
        sites = int(np.searchsorted(self.coverage.keys, key, "right")) if self.coverage else 0
        return (
            replace(self, table=self.table[:alleles], coverage=self.coverage and self.coverage[:sites]),
            replace(self, table=self.table[alleles:], coverage=self.coverage and self.coverage[sites:]),
        )
