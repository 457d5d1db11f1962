"""Turns a scored block into calls: gives each allele its verdict, estimates its frequencies, and joins MNVs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles._layout import CANDIDATE_ONLY, FORCE_CALLED_CANDIDATE, FORCE_CALLED_ONLY, IN_MARGIN
from ebcore.alleles.block import Links
from ebcore.alleles.table import AlleleTable
from ebcore.calling.controls import NEW, UNDECIDED
from ebcore.calling.mnvs import join_snvs
from ebcore.calling.protocol import Caller
from ebcore.outputs.outcome import CALLED, FEW_READS, IN_CONTROL, IN_MNV, THIN_CONTROL, CallBlock, Calls
from ebcore.pipeline.scoring import Scored
from ebcore.stats.arrays import Floats
from ebcore.stats.ranking import SCORES, ranks_of

Judged = tuple[AlleleTable, NDArray[np.uint16], NDArray[np.uint8]]  # alleles, with their ranks and verdicts


@dataclass(frozen=True)
class Judging:
    """The arrays have a value for each of SCORES."""

    callers: tuple[Caller, ...]  # by ploidy group
    qvalues: Floats
    verdicts: NDArray[np.uint8]
    is_written: NDArray[np.bool_]

    def __call__(self, scored: Scored) -> CallBlock:
        block, status = scored.block, scored.status
        caller, purpose = self.callers[block.ploidy_group], block.table.alleles["purpose"]
        reasons = [purpose == FORCE_CALLED_ONLY, status == NEW, status == UNDECIDED]
        verdicts = np.select(
            reasons, [FEW_READS, self.verdicts[scored.ranks].astype(int), THIN_CONTROL], IN_CONTROL
        ).astype(np.uint8)
        rows = self.is_written[scored.ranks] | (status != NEW) | (purpose != CANDIDATE_ONLY)
        judged = block.table, scored.ranks, verdicts
        alleles = records = self._calls(caller, judged, rows)
        if block.links:
            written = block.table[rows], scored.ranks[rows], verdicts[rows]
            records = self._calls(caller, self._joined(caller, written, block.links))
        return CallBlock(block.ploidy_group, records, alleles, block.coverage)

    def _calls(self, caller: Caller, judged: Judged, is_wanted: NDArray[np.bool_] | bool = True) -> Calls:
        table, ranks, verdicts = judged
        found = table.alleles
        # At one position: SNVs, MNVs and then indels; and of each kind the calls before the others.
        kinds = np.where(found["length"] != 0, 2 + found["leading"], found["width"] > 0)
        rows = np.lexsort((verdicts, kinds, table.keys))
        rows = rows[(is_wanted & (found["purpose"] != IN_MARGIN))[rows]]
        table, ranks, verdicts = table[rows], ranks[rows], verdicts[rows]
        is_likely = (table.alleles["purpose"] == CANDIDATE_ONLY) | np.isin(verdicts, (CALLED, IN_MNV))
        scores, qvalues = (np.where(verdicts == FEW_READS, np.nan, values[ranks]) for values in (SCORES, self.qvalues))
        return Calls(table, scores, qvalues, verdicts, caller.frequencies.estimate(table, is_likely))

    def _joined(self, caller: Caller, judged: Judged, links: Links) -> Judged:
        table, ranks, verdicts = judged
        snvs = np.flatnonzero((verdicts == CALLED) & (table.alleles["length"] == 0))
        if not len(snvs):
            return judged
        joined = join_snvs(table[snvs], SCORES[ranks[snvs]], links, caller, SCORES[self.verdicts == CALLED].max())
        verdicts = verdicts.copy()
        verdicts[snvs[joined.replaced]] = IN_MNV
        rows = (verdicts != IN_MNV) | (table.alleles["purpose"] == FORCE_CALLED_CANDIDATE)
        return (
            AlleleTable.joined([table[rows], joined.table]),
            np.append(ranks[rows], ranks_of(joined.scores)),
            np.append(verdicts[rows], np.full(len(joined.table), CALLED, np.uint8)),
        )
