"""Adds the alleles of --sites to a block."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ebcore.alleles._gather import gather
from ebcore.alleles._indels import Indels
from ebcore.alleles._layout import LISTED_CANDIDATE, LISTED_ONLY
from ebcore.alleles._listed import find_listed
from ebcore.alleles._tally import Tally
from ebcore.alleles.block import Block
from ebcore.alleles.table import AlleleTable, Listed, place_keys


def with_listed(block: Block, tally: Tally, indels: Indels, listed: list[Listed]) -> Block:
    """Those that are on no tested row of the tally have no reads."""
    keys = np.array([contig << 32 | position for contig, position, *_ in listed], np.int64)
    tested = np.append(np.flatnonzero(tally.tested[: tally.rows]), -1)
    tested_keys = np.append(place_keys(tally.contigs[tested[:-1]], tally.positions[tested[:-1]]), -1)
    places = np.searchsorted(tested_keys[:-1], keys)
    unseen = AlleleTable.zeros(len(listed), tally.pools, np.uint8)  # or joining it would widen the whole block
    codes, long_bases = find_listed(
        indels, listed, np.where(tested_keys[places] == keys, tested[places], -1), unseen.alleles
    )
    seen = AlleleTable(*gather(tally, indels, codes[codes >= 0]))

    table = AlleleTable.joined([block.table, seen, replace(unseen[codes < 0], long_bases=long_bases)])
    table.alleles["purpose"][len(block.table) :] = LISTED_ONLY
    table = table.in_order()
    found = table.alleles
    identity = np.column_stack([table.keys, found["length"], found["leading"], found["bases"].view(np.int64)])
    repeats = np.flatnonzero((identity[1:] == identity[:-1]).all(axis=1)) + 1  # each follows its candidate
    found["purpose"][repeats - 1] = LISTED_CANDIDATE
    return replace(block, table=table[np.delete(np.arange(len(table)), repeats)])
