"""A table of alleles, with the facts about each that the causes and the annotations share."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ebcore.alleles._layout import SNV_CONTEXTS
from ebcore.alleles.table import AlleleTable
from ebcore.calling._reads import Reads
from ebcore.calling._sums import deleted_sums, strand_sums
from ebcore.calling.experiment import Experiment
from ebcore.calling.protocol import Map
from ebcore.counts._pileup import CROWDED, NEAR_END
from ebcore.stats.arrays import Classes

_ROWS_PER_TASK = 2048
# The read fractions from which an indel nearby is rare and common. Below the first, it misleads too few reads to
# matter.
_INDEL_FRACTIONS = (0.02, 0.1)
# An indel can be a wrong representation only of one that is so many times commoner. In the middle of a read that takes
# a sequencing error, and accurate reads share one far more seldom than one in twenty; (D3) covers noisy ones. At a
# read's end the aligner needs no error, nor for the pieces of a gap, which crowd one another.
_MARGIN_IF_PLAIN, _MARGIN_IF_NEAR_END, _MARGIN_IF_CROWDED = 20.0, 4.0, 1.0
_MARGIN_IF_UNKNOWN = 1.5  # without annotations, only near equals are spared
_MAX_FORCED = 1 / 6  # of a deletion's reads, those that end too soon after it for the aligner to open the gap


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
        fields, has_annotations = self.table.alleles, self.experiment.has_annotations
        fraction, annotations = (
            fields["nearby_indel_fraction"].astype(np.float64),
            fields["annotations"].astype(np.float64),
        )
        indel_reads, deleted = fraction * self.depth, deleted_sums(self.table)
        if has_annotations:
            is_crowded = 2 * annotations[:, CROWDED] > self.reads
            is_near_end = 2 * annotations[:, NEAR_END] > (1 + fields["usual_annotations"][:, NEAR_END]) * self.reads
            margin = np.select([is_crowded, is_near_end], [_MARGIN_IF_CROWDED, _MARGIN_IF_NEAR_END], _MARGIN_IF_PLAIN)
            is_forced = 2 * (annotations[:, NEAR_END] + annotations[:, CROWDED]) > self.reads
        else:
            margin, is_forced = np.array(_MARGIN_IF_UNKNOWN), self.reads < _MAX_FORCED * deleted
        # Reads that were forced through a deletion end within it, or differ again. Any others are of molecules that
        # have the base, so a deletion over an SNV casts no doubt on them.
        is_spared = np.where(self.kind, indel_reads <= margin * self.reads, (2 * deleted >= indel_reads) & ~is_forced)
        return np.digitize(fraction * ~is_spared, _INDEL_FRACTIONS).astype(np.uint8)
