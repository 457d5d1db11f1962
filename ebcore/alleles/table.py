"""Alleles with their counts: what passes from the inputs to the models and the outputs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ebcore.alleles._layout import ALLELE, ALT, CONTEXTS, DEPTH, FIELDS, INDEL_SHAPES, REPEAT_CLASSES, SNV_CONTEXTS
from ebcore.counts.genome import place_keys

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
assert (len(REPEAT_NAMES), len(SHAPE_NAMES)) == (REPEAT_CLASSES, INDEL_SHAPES)

SNV, INDEL = KINDS = range(2)
CONTEXTS_OF_KIND = (slice(0, SNV_CONTEXTS), slice(SNV_CONTEXTS, CONTEXTS))
TRANSITIONS = (2, 7, 8, 13)  # A>G, C>T, G>A, T>C


class AlleleTable:
    """A row for each allele.

    Counts may come in one or two bytes each, and are then kept so until they are first read. With hundreds of pools
    the candidates of a chunk are most of a run's memory, and only a few of them are scored at a time.
    """

    def __init__(
        self, alleles: NDArray[Any], counts: NDArray[np.unsignedinteger], long_bases: Mapping[int, bytes] | None = None
    ) -> None:
        self.alleles = alleles  # of ALLELE
        self._counts = counts
        self.long_bases = long_bases or {}  # of long indels, by the first word of their `bases`

    @classmethod
    def zeros(cls, size: int, pools: int, dtype: DTypeLike = np.uint32) -> AlleleTable:
        return cls(np.zeros(size, ALLELE), np.zeros((size, pools, 2, FIELDS), dtype))

    @classmethod
    def joined(cls, tables: Sequence[AlleleTable]) -> AlleleTable:
        return cls(
            np.concatenate([table.alleles for table in tables], dtype=ALLELE),
            np.concatenate([table._counts for table in tables]),
            {key: bases for table in tables for key, bases in table.long_bases.items()},
        )

    def __len__(self) -> int:
        return len(self.alleles)

    def __getitem__(self, rows: Any) -> AlleleTable:
        return AlleleTable(self.alleles[rows], self._counts[rows], self.long_bases)

    @property
    def pools(self) -> int:
        return int(self._counts.shape[1])

    @property
    def counts(self) -> NDArray[np.uint32]:
        """Alleles x pools x strands x FIELDS. Always 32 bits wide, so that sums cannot wrap."""
        self._counts = wide = self._counts.astype(np.uint32, copy=False)
        return wide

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
