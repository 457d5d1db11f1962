"""Gives the adaptive model bare arrays of counts, which have no strands, qualities or surroundings."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ebcore.alleles._candidate_scan import ERROR_LIKE_FRACTION
from ebcore.alleles._layout import ALT, DEPTH
from ebcore.alleles.chunk_summary import Totals
from ebcore.alleles.table import AlleleTable
from ebcore.calling.fit import AdaptiveFit
from ebcore.calling.protocol import Training
from ebcore.calling.roles import Roles
from ebcore.counts._pileup import NO_QUALITY
from ebcore.stats.arrays import Counts, Floats

_CONTEXT = 1  # all rows are taken for one substitution, A to C
_CELLS = 400_000  # rows x pools in the sample, at most
_CELLS_PER_BLOCK = 1 << 18


def training_from_counts(alt: Counts, depth: Counts, roles: Roles) -> Training:
    alts, depths = alt.sum(axis=1, dtype=np.int64), depth.sum(axis=1, dtype=np.int64)
    totals = replace(Totals.zeros(alt.shape[1]), sites=int(np.count_nonzero(depths)))
    # As the candidate scan judges.
    error_like = (alts <= 1 + ERROR_LIKE_FRACTION * depths) & (alt <= 3 + ERROR_LIKE_FRACTION * depth).all(axis=1)
    totals.bases[:, 0, 0] = depth.sum(axis=0, dtype=np.int64)
    totals.qualities[:, NO_QUALITY] = totals.bases[:, 0, 0]
    # The three other bases are taken to be misread as often as the one that was counted.
    totals.errors[:, 0, 1:4, NO_QUALITY] = alt[error_like].sum(axis=0, dtype=np.int64)[:, None]

    rows, stands_for = _stratified_sample(alt, alts, depths)
    return Training(_table(alt[rows], depth[rows]), stands_for, totals, roles, is_bare=True)


def lfdr_of_counts(fit: AdaptiveFit, alt: Counts, depth: Counts) -> Floats:
    lfdr, step = np.empty(len(alt)), max(_CELLS_PER_BLOCK // alt.shape[1], 1)
    for start in range(0, len(alt), step):
        block = slice(start, start + step)
        lfdr[block] = fit.lfdr(_table(alt[block], depth[block]))
    return lfdr


def _stratified_sample(alt: Counts, alts: np.ndarray, depths: np.ndarray) -> tuple[np.ndarray, Floats]:
    """Strata by the reads in all pools and in the best one, so that the rare and telling rows are all kept."""
    covered = np.flatnonzero(depths)
    total, best = (_graded(reads[covered]) for reads in (alts, alt.max(axis=1)))
    strata = np.unique(256 * total + best, return_inverse=True)[1]
    sizes = np.bincount(strata)
    taken = np.minimum(sizes, max(_CELLS // alt.shape[1] // max(len(sizes), 8), 20))
    # Evenly spaced along each stratum's depths, which leaves far less noise than a random draw.
    order = np.lexsort((depths[covered], strata))
    stratum = np.repeat(np.arange(len(sizes)), taken)
    step = (sizes / taken)[stratum]
    place = np.arange(len(stratum)) - (np.cumsum(taken) - taken)[stratum]
    return covered[order[(np.cumsum(sizes) - sizes)[stratum] + ((place + 0.5) * step).astype(int)]], step


def _graded(reads: np.ndarray) -> np.ndarray:
    """Counts up to 8 as they are, and then two grades to a doubling."""
    return np.where(reads <= 8, reads, 2 + np.ceil(2 * np.log2(np.maximum(reads, 1)))).astype(int)


def _table(alt: Counts, depth: Counts) -> AlleleTable:
    table = AlleleTable.zeros(*alt.shape)
    table.alleles["context"] = _CONTEXT
    table.counts[:, :, 0, DEPTH], table.counts[:, :, 0, ALT + NO_QUALITY] = depth, alt
    return table
