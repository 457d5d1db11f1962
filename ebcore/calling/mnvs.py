"""Joins called SNVs that lie on the same molecules.

Each SNV's reads are shared out among the combinations that it is seen in. Its commonest one always stands; another must
be called on its own fraction of the reads, by the run's model and threshold, since errors make such combinations too.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles._layout import ALT, CANDIDATE_ONLY, IN_MARGIN, REF
from ebcore.alleles.block import MNV_GAP, Links
from ebcore.alleles.table import AlleleTable
from ebcore.calling.protocol import Caller
from ebcore.counts._pileup import LINK_DISTANCE, UNKNOWN_BASE, UNSEEN
from ebcore.stats.arrays import Floats

Unit = tuple[int, ...]  # rows of SNVs on one molecule, each within MNV_GAP of the next


@dataclass(frozen=True)
class Joined:
    replaced: NDArray[np.intp]  # the rows of the SNVs that are part of an MNV
    table: AlleleTable  # the MNVs, and those SNVs where they also occur alone
    scores: Floats


def join_snvs(snvs: AlleleTable, scores: Floats, links: Links, caller: Caller, threshold: float) -> Joined:
    """`snvs` are the called ones, in order."""
    fractions: dict[Unit, Floats] = {}  # by pool, of the reads of the unit's first SNV
    commonest, alt = set(), snvs.alt
    for cluster in _clusters(snvs):
        for row in cluster:
            reads = _reads_by_unit(snvs, alt[row], row, cluster, links)
            commonest.add(max(sorted(reads), key=lambda unit: reads[unit].sum()))
            total = np.sum(list(reads.values()), axis=0)
            for unit, own in reads.items():
                if unit[0] == row:  # a pool whose reads all stop short is taken to be like the others
                    fractions[unit] = np.where(total > 0, own / np.maximum(total, 1), own.sum() / total.sum())
    units = sorted(fractions)
    table = snvs[np.array([unit[0] for unit in units], np.intp)]
    for place, unit in enumerate(units):
        _take_fraction(table, place, fractions[unit], snvs[np.array(unit[1:], np.intp)])

    of_members = np.array([scores[list(unit)].max() for unit in units])
    stands = np.array([unit in commonest for unit in units], bool)
    own_scores = np.where(stands, of_members, np.maximum(caller.score(table), of_members))
    is_kept = stands | caller.calls(table, threshold)
    replaced = {row for unit, kept in zip(units, is_kept, strict=True) if kept and len(unit) > 1 for row in unit}
    rows = np.flatnonzero(is_kept & np.array([unit[0] in replaced for unit in units], bool))
    for place in rows.tolist():
        _spell(table, place, snvs[np.array(units[place])])
    return Joined(np.array(sorted(replaced), np.intp), table[rows], own_scores[rows])


def _clusters(snvs: AlleleTable) -> Iterator[list[int]]:
    """Chains of near neighbours. One that is longer than a link is cut at fixed positions, which no chunk can move."""
    keys, steps = snvs.keys, np.diff(snvs.keys)
    is_near = (steps <= MNV_GAP) & ((steps < 2) | (snvs.alleles["next_base"][:-1] != UNKNOWN_BASE))
    for first, last in np.flatnonzero(np.diff(is_near, prepend=False, append=False)).reshape(-1, 2):
        rows = np.arange(first, last + 1)
        pieces = keys[rows] // (LINK_DISTANCE + 1) * (keys[last] - keys[first] > LINK_DISTANCE)
        for piece in np.split(rows, np.flatnonzero(np.diff(pieces)) + 1):
            if keys[piece[-1]] > keys[piece[0]]:
                yield piece.tolist()


def _reads_by_unit(
    snvs: AlleleTable, alt: NDArray[np.uint32], row: int, cluster: list[int], links: Links
) -> dict[Unit, Floats]:
    """By pool, the reads of one SNV that cover all of its cluster."""
    alleles = snvs.alleles[cluster]
    offsets = (alleles["position"] - snvs.alleles["position"][row]).tolist()
    bases, key = alleles["bases"][:, 0].tolist(), snvs[row : row + 1].keys[0]
    near = slice(*np.searchsorted(links.kinds["key"], [key, key + 1]))
    is_own = links.kinds["base"][near] == bases[cluster.index(row)]
    kinds, counts = links.kinds[near][is_own], links.reads[near][is_own]
    reads: dict[Unit, Floats] = defaultdict(lambda: np.zeros(len(alt)))
    reads[row,] += np.maximum(alt - np.bincount(kinds["pool"], counts, len(alt)), 0)  # these left no link
    digits = kinds["window"][:, None] >> (4 * (np.array(offsets) + LINK_DISTANCE)).astype(np.uint64) & np.uint64(15)
    is_whole = (digits != UNSEEN).all(axis=1)
    patterns, places = np.unique(digits[is_whole] == np.array(bases) + 1, axis=0, return_inverse=True)
    for number, pattern in enumerate(patterns):
        carried = [place for place, member in enumerate(cluster) if pattern[place] or member == row]
        runs = np.cumsum(np.diff([offsets[place] for place in carried], prepend=0) > MNV_GAP)
        own_run = runs[carried.index(cluster.index(row))]
        unit = tuple(cluster[place] for place, run in zip(carried, runs, strict=True) if run == own_run)
        reads[unit] += np.bincount(kinds["pool"][is_whole], counts[is_whole] * (places.ravel() == number), len(alt))
    return {unit: own for unit, own in reads.items() if own.any()} or {(row,): np.ones(len(alt))}


def _take_fraction(table: AlleleTable, place: int, fraction: Floats, others: AlleleTable) -> None:
    counts = table.counts[place]
    reads = counts[..., ALT:].reshape(len(fraction), -1)
    # Rounding the running sum keeps a pool's total right, however thinly strands and qualities divide it.
    own = np.diff(np.rint(np.cumsum(reads, axis=1) * fraction[:, None]), prepend=0, axis=1)
    table.alleles["annotations"][place] = table.alleles["annotations"][place] * own.sum() / max(reads.sum(), 1)
    counts[..., ALT:] = own.reshape(counts[..., ALT:].shape)
    elsewhere = others.alt_by_strand.max(axis=0, initial=0).astype(np.int64) - counts[..., ALT:].sum(
        axis=2, dtype=np.int64
    )
    counts[..., REF] = np.maximum(counts[..., REF] - np.maximum(elsewhere, 0), 0)


def _spell(table: AlleleTable, place: int, members: AlleleTable) -> None:
    allele = table.alleles[place]
    allele["purpose"] = IN_MARGIN if allele["purpose"] == IN_MARGIN else CANDIDATE_ONLY
    if len(members) == 1:
        return
    offsets = members.alleles["position"] - allele["position"]
    ref = np.zeros(offsets[-1] + 2, np.uint64)
    ref[offsets + 1] = members.alleles["next_base"]
    ref[offsets] = members.alleles["anchor"]
    alt = ref.copy()
    alt[offsets] = members.alleles["bases"][:, 0]
    allele["width"] = width = offsets[-1] + 1
    allele["bases"] = [(bases[:width] << 2 * np.arange(width, dtype=np.uint64)).sum() for bases in (alt, ref)]
