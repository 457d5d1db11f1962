"""A table of alleles, with the facts about each that the causes and the marks share."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np

from ebcore.alleles._layout import CROWDED, NEAR_END
from ebcore.alleles.table import SNV_CONTEXTS, AlleleTable
from ebcore.models._sums import deleted_sums, strand_sums
from ebcore.models.adaptive._reads import Reads
from ebcore.models.adaptive.experiment import Experiment
from ebcore.models.arrays import Classes

# Like the built-in, but free to use threads.
Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

_ROWS_PER_TASK = 2048
# The read shares from which an indel nearby is rare and common. Below the first, it misleads too few reads to matter.
_INDEL_SHARES = (0.02, 0.1)
# An indel can be a misspelling only of one that is so many times commoner. In the middle of a read that takes a
# sequencing error, and accurate reads share one far more seldom than one in twenty; (D3) covers noisy ones. At a
# read's end the aligner needs no error, nor for the pieces of a gap, which crowd one another.
_MARGIN_IF_PLAIN, _MARGIN_IF_NEAR_END, _MARGIN_IF_CROWDED = 20.0, 4.0, 1.0
_MARGIN_IF_UNKNOWN = 1.5  # without marks, only near equals are spared
_MOST_FORCED = 1 / 6  # of a deletion's reads, those that end too soon after it for the aligner to open the gap


class Alleles:
    def __init__(self, table: AlleleTable, experiment: Experiment, parallel_map: Map = map) -> None:
        self.table, self.experiment, self._map = table, experiment, parallel_map
        self.context: Classes = table.alleles["context"].copy()
        self.kind: Classes = (self.context >= SNV_CONTEXTS).view(np.uint8)
        reads, self.depth_by_strand = strand_sums(table)  # in all pools
        self.reads, self.depth = (sums[:, 0] + sums[:, 1] for sums in (reads, self.depth_by_strand))

    def __len__(self) -> int:
        return len(self.table)

    def in_parts(self, fill: Callable[[Reads, slice], None]) -> None:
        """Run a kernel over the table, on threads if there are any."""
        parts = (slice(start, start + _ROWS_PER_TASK) for start in range(0, len(self), _ROWS_PER_TASK))
        list(self._map(lambda rows: fill(Reads(self.experiment, self.table[rows]), rows), parts))

    @cached_property
    def indel_nearby(self) -> Classes:
        """0 if no indel nearby could have made the allele's reads, 1 if a rare one could, and 2 if a common one."""
        fields, has_marks = self.table.alleles, self.experiment.has_marks
        share, marks = fields["nearby_indel_share"].astype(np.float64), fields["marks"].astype(np.float64)
        indel_reads, deleted = share * self.depth, deleted_sums(self.table)
        if has_marks:
            is_crowded = 2 * marks[:, CROWDED] > self.reads
            is_near_end = 2 * marks[:, NEAR_END] > (1 + fields["usual_marks"][:, NEAR_END]) * self.reads
            margin = np.select([is_crowded, is_near_end], [_MARGIN_IF_CROWDED, _MARGIN_IF_NEAR_END], _MARGIN_IF_PLAIN)
            is_forced = 2 * (marks[:, NEAR_END] + marks[:, CROWDED]) > self.reads
        else:
            margin, is_forced = np.array(_MARGIN_IF_UNKNOWN), self.reads < _MOST_FORCED * deleted
        # Reads that were forced through a deletion end within it, or differ again. Any others are of molecules that
        # have the base, so a deletion over an SNV casts no doubt on them.
        is_spared = np.where(self.kind, indel_reads <= margin * self.reads, (2 * deleted >= indel_reads) & ~is_forced)
        return np.digitize(share * ~is_spared, _INDEL_SHARES).astype(np.uint8)
