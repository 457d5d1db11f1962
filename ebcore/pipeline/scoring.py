"""The step of the second pass: gives each candidate of a block its rank."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles._layout import FORCE_CALLED_CANDIDATE, FORCE_CALLED_ONLY, IN_MARGIN
from ebcore.alleles.block import Block
from ebcore.alleles.table import AlleleTable
from ebcore.calling.controls import NEW
from ebcore.calling.protocol import NEAR_MISS_LFDR, Caller
from ebcore.stats.ranking import SCORES, ranks_of

# Alleles x pools: 32 MB at full width. In hundreds of noisy pools, nearly every allele of a block is a candidate.
_COUNTS_AT_ONCE = 1 << 19


@dataclass(frozen=True)
class Scored:
    """The alleles of a block that may be written."""

    block: Block
    ranks: NDArray[np.uint16]
    status: NDArray[np.uint8]

    def __bool__(self) -> bool:
        return bool(self.block)


@dataclass(frozen=True)
class Ranks:
    """What the threshold needs of a block."""

    ranks: NDArray[np.uint16]
    is_indel: NDArray[np.bool_]
    undecided: int  # likely alleles that are lost for want of control reads


@dataclass(frozen=True)
class Scoring:
    callers: tuple[Caller, ...]  # by ploidy group
    max_lfdr: float
    near_misses: bool

    def __call__(self, block: Block) -> tuple[Ranks, Scored]:
        table, caller = block.table, self.callers[block.ploidy_group]
        size = max(_COUNTS_AT_ONCE // table.pools, 1)
        parts = (table[start : start + size] for start in range(0, len(table) or 1, size))
        judged = [self._judge(caller, part) for part in parts]
        ranks, status, is_kept, is_undecided = map(np.concatenate, zip(*judged, strict=True))
        is_own = table.alleles["purpose"] != IN_MARGIN
        is_ranked = is_own & (table.alleles["purpose"] != FORCE_CALLED_ONLY) & (status == NEW)
        return (
            Ranks(ranks[is_ranked], table.alleles["length"][is_ranked] != 0, int((is_undecided & is_own).sum())),
            Scored(replace(block, table=table[is_kept]), ranks[is_kept], status[is_kept]),
        )

    def _judge(self, caller: Caller, table: AlleleTable) -> tuple[NDArray[Any], ...]:
        """Each allele's rank and status, whether it may be written, and whether it is lost for want of controls."""
        purpose = table.alleles["purpose"]
        ranks, status = np.full(len(table), len(SCORES) - 1, np.uint16), np.full(len(table), NEW, np.uint8)
        is_tested = purpose != FORCE_CALLED_ONLY
        tested = table if is_tested.all() else table[is_tested]
        ranks[is_tested], status[is_tested] = ranks_of(caller.score(tested)), caller.status(tested)

        is_kept = SCORES[ranks] <= (max(self.max_lfdr, NEAR_MISS_LFDR) if self.near_misses else self.max_lfdr)
        is_withheld, is_undecided = status != NEW, np.zeros(len(table), bool)
        is_near_miss, is_undecided[is_withheld] = caller.review_withheld(
            table[is_withheld], status[is_withheld], self.max_lfdr
        )
        is_kept[is_withheld] = is_near_miss & self.near_misses
        return ranks, status, is_kept | (purpose == FORCE_CALLED_CANDIDATE) | ~is_tested, is_undecided


def called_places(is_called: NDArray[np.bool_], scored: Scored) -> AlleleTable:
    """The calls of a block, without their counts. `is_called` has a value for each of SCORES."""
    table = scored.block.table
    rows = is_called[scored.ranks] & (scored.status == NEW) & (table.alleles["purpose"] < FORCE_CALLED_ONLY)
    return AlleleTable(table.alleles[rows], table.counts[rows, :0])
