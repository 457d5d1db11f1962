"""Adds the alleles of --sites to a block."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ebcore.alleles._force_called import find_force_called
from ebcore.alleles._gather import gather
from ebcore.alleles._indels import Indels
from ebcore.alleles._layout import FORCE_CALLED_CANDIDATE, FORCE_CALLED_ONLY
from ebcore.alleles.block import Block
from ebcore.alleles.table import AlleleTable
from ebcore.counts._pileup import PileupCounts
from ebcore.counts.genome import ForceCalled, place_keys


def with_force_called(block: Block, pileup: PileupCounts, indels: Indels, force_called: list[ForceCalled]) -> Block:
    """Those that are on no tested row of the pileup have no reads."""
    keys = np.array([contig << 32 | position for contig, position, *_ in force_called], np.int64)
    tested = np.append(np.flatnonzero(pileup.tested[: pileup.rows]), -1)
    tested_keys = np.append(place_keys(pileup.contigs[tested[:-1]], pileup.positions[tested[:-1]]), -1)
    places = np.searchsorted(tested_keys[:-1], keys)
    unseen = AlleleTable.zeros(len(force_called), pileup.pools, np.uint8)  # or joining it would widen the whole block
    codes, long_bases = find_force_called(
        indels, force_called, np.where(tested_keys[places] == keys, tested[places], -1), unseen.alleles
    )
    seen = AlleleTable(*gather(pileup, indels, codes[codes >= 0]))

    unseen.long_bases = long_bases
    table = AlleleTable.joined([block.table, seen, unseen[codes < 0]])
    table.alleles["purpose"][len(block.table) :] = FORCE_CALLED_ONLY
    table = table.in_order()
    found = table.alleles
    identity = np.column_stack([table.keys, found["length"], found["leading"], found["bases"].view(np.int64)])
    repeats = np.flatnonzero((identity[1:] == identity[:-1]).all(axis=1)) + 1  # each follows its candidate
    found["purpose"][repeats - 1] = FORCE_CALLED_CANDIDATE
    return replace(block, table=table[np.delete(np.arange(len(table)), repeats)])
