"""Alleles with their counts: what passes from the inputs to the models and the outputs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import field
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ebcore.alleles._layout import ALLELE, ALT, DEPTH, FIELDS
from ebcore.record import record

BASES = "ACGT"
UNKNOWN_BASE = 4
QUALITY_CLASSES = 4
NO_QUALITY = 2

# A context is the kind of change that an allele makes. Error rates are learnt for each.
SNV_CONTEXTS = 16  # reference base * 4 + other base
REPEAT_NAMES = (
    "no repeat",
    "homopolymer of 2",
    "homopolymer of 3-4",
    "homopolymer of 5-6",
    "homopolymer of 7-8",
    "homopolymer of 9-11",
    "homopolymer of 12-15",
    "homopolymer of 16+",
    "tandem repeat of 8-15",
    "tandem repeat of 16+",
)
SHAPE_NAMES = ("insertion of one unit", "longer insertion", "deletion of one unit", "longer deletion")
# A read that gets the length of a run wrong can show its base in place of a neighbour.
MOTIF_NAMES = ("no run", "beside 1", "beside 2-3", "beside 4-6", "beside 7+", "joins 2-3", "joins 4-6", "joins 7+")
CONTEXTS = SNV_CONTEXTS + len(REPEAT_NAMES) * len(SHAPE_NAMES)

SNV, INDEL = KINDS = range(2)
CONTEXTS_OF_KIND = (slice(0, SNV_CONTEXTS), slice(SNV_CONTEXTS, CONTEXTS))
TRANSITIONS = (2, 7, 8, 13)  # A>G, C>T, G>A, T>C

# An allele of --sites: the contig, position, length, leading and anchor of an ALLELE, and the codes of its bases.
Listed = tuple[int, int, int, int, int, bytes]

_OPAQUE = np.dtype((np.void, ALLELE.itemsize))  # NumPy copies these whole, and records field by field

_BASE_CODES = bytes(BASES.index(letter) if letter in BASES else UNKNOWN_BASE for letter in map(chr, range(256)))


def encode_bases(letters: bytes) -> NDArray[np.uint8]:
    """A, C, G and T in either case as 0 to 3, and anything else as UNKNOWN_BASE."""
    return np.frombuffer(letters.upper().translate(_BASE_CODES), np.uint8)


def place_keys(contigs: NDArray[np.integer] | int, positions: NDArray[np.integer] | int) -> NDArray[np.int64]:
    """One number for a contig and a position, in the order of the genome."""
    return (np.asarray(contigs, np.int64) << 32) + positions


@record
class AlleleTable:
    alleles: NDArray[Any]  # of ALLELE
    counts: NDArray[np.uint32]  # alleles x pools x strands x FIELDS
    long_bases: Mapping[int, bytes] = field(default_factory=dict)  # of long indels, by the first word of their `bases`

    @classmethod
    def zeros(cls, size: int, pools: int, dtype: DTypeLike = np.uint32) -> AlleleTable:
        return cls(np.zeros(size, ALLELE), np.zeros((size, pools, 2, FIELDS), dtype))

    @classmethod
    def joined(cls, tables: Sequence[AlleleTable]) -> AlleleTable:
        return cls(
            np.concatenate([table.alleles.view(_OPAQUE) for table in tables]).view(ALLELE),
            np.concatenate([table.counts for table in tables]),
            {key: bases for table in tables for key, bases in table.long_bases.items()},
        )

    def __len__(self) -> int:
        return len(self.alleles)

    def __getitem__(self, rows: Any) -> AlleleTable:
        if isinstance(rows, slice):
            return AlleleTable(self.alleles[rows], self.counts[rows], self.long_bases)
        rows = np.flatnonzero(rows) if np.asarray(rows).dtype == bool else rows
        return AlleleTable(
            self.alleles.view(_OPAQUE).take(rows).view(ALLELE), self.counts.take(rows, axis=0), self.long_bases
        )

    def widened(self) -> AlleleTable:
        """Counts come out of a tally as narrow as they fit, and must not be added up before this."""
        return AlleleTable(self.alleles, self.counts.astype(np.uint32, copy=False), self.long_bases)

    @property
    def keys(self) -> NDArray[np.int64]:
        return place_keys(self.alleles["contig"], self.alleles["position"])

    def order(self) -> NDArray[np.intp]:
        """That of a VCF. Equal alleles keep their order."""
        found = self.alleles
        return np.lexsort((*found["bases"].T, found["length"], found["leading"], found["length"] != 0, self.keys))

    def in_order(self) -> AlleleTable:
        return self[self.order()]

    @property
    def alt_by_strand(self) -> NDArray[np.uint32]:
        counts = self.counts
        return counts[..., ALT] + counts[..., ALT + 1] + counts[..., ALT + 2] + counts[..., ALT + 3]

    @property
    def alt(self) -> NDArray[np.uint32]:
        """Alleles x pools."""
        reads = self.alt_by_strand
        return reads[..., 0] + reads[..., 1]

    @property
    def depth(self) -> NDArray[np.uint32]:
        """Alleles x pools."""
        return self.counts[:, :, 0, DEPTH] + self.counts[:, :, 1, DEPTH]
