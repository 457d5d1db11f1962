"""Learns from a file's first fragments how many of them are unmarked copies: (U1) of docs/methods.md."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ebcore.inputs.bam._duplicates import NEIGHBOURS, next_ends
from ebcore.inputs.bam._sources import Source

_FRAGMENTS = 1000  # in a batch; so many pairs show copies of 1%
_MAX_BATCHES = 200  # the stray reads before the first target of a panel may fill many
# Trimming frays a primer's end by a few bases, and few amplicons start within a read's length of one another.
_FRAYED, _SURROUNDINGS = 8, 128
_MAX_PILED = (
    0.25  # of the starts in a fragment's surroundings, those at its own. Shearing gives 1 in 15, and its copies
)
_TELLING_DEPTH = 16  # starts in the surroundings; with fewer, a fragment's own copies are many of them
_AMPLICON_PILE = 100  # fragments; the usual molecule has far fewer copies
_DEVIATIONS = 3  # of chance, which are taken off the copies that a batch shows
_CROWDED_WORTH = 0.1  # ends that chance repeats anyway count so much against copies, or a deep file's few others decide


def duplicate_fraction(source: Source) -> float:
    """0 for a library whose ends are set by primers or enzymes, since equal ends say nothing there.

    Stray molecules with their copies look like such a library too, so this reads on until it meets sheared ones.
    """
    for _ in range(_MAX_BATCHES):
        ends = next_ends(source, _FRAGMENTS, 2 * _SURROUNDINGS)
        if not len(ends):
            break
        starts = np.sort(ends[:, 0])
        piled, around = _others_within(starts, _FRAYED), _others_within(starts, _SURROUNDINGS)
        weights = 1 / (around + _TELLING_DEPTH)
        if (weights * piled).sum() <= _MAX_PILED * (weights * around).sum():
            return _fraction_of_copies(ends)
        if np.median(piled) >= _AMPLICON_PILE:
            break
    return 0.0


def _others_within(places: NDArray[np.int64], reach: int) -> NDArray[np.intp]:
    return np.searchsorted(places, places + reach, "right") - np.searchsorted(places, places - reach) - 1


def _fraction_of_copies(ends: NDArray[np.int64]) -> float:
    """By how much the ends that just one fragment has fall short of chance. A few huge piles do not sway that."""
    starts, others = ends[np.lexsort(ends.T)].T
    # The fragments of each length go on one line, far from those of the next.
    steps = np.where(np.diff(others), NEIGHBOURS, np.minimum(np.diff(starts), NEIGHBOURS))
    places, sizes = np.unique(np.append(0, np.cumsum(steps)), return_counts=True)
    # If molecules fall at random, and leave this fraction of the places free, so many of the others get just one.
    free = np.clip(1 - _others_within(places, NEIGHBOURS // 2) / NEIGHBOURS, 1e-9, 1 - 1e-9)
    alone = -free * np.log(free) / (1 - free)
    missing = alone.sum() - np.count_nonzero(sizes == 1) - _DEVIATIONS * np.sqrt((alone * (1 - alone)).sum()) - 1
    return float(max(missing, 0) / (alone + _CROWDED_WORTH * (1 - alone)).sum())
