"""What the report keeps of the calls: histograms, whose size does not grow with their number."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles.table import TRANSITIONS
from ebcore.inputs.pools import Pool
from ebcore.outputs.outcome import Calls
from ebcore.stats.arrays import Floats

Ints = NDArray[np.int64]

TRANSITION, TRANSVERSION, INDEL = range(3)
# The highest score in each group of calls.
LFDR_TOPS, PVALUE_TOPS = (1e-3, 0.01, 0.1, 0.5, 1), (1e-20, 1e-10, 1e-6, 1e-4, 1)
EVEN_EDGES = np.linspace(0, 1, 21)
# Three bins to a decade. The first also takes whatever is rarer.
LOG_EDGES = np.logspace(-6, 0, 19)
_MAX_WINDOWS = 50_000


@dataclass(frozen=True)
class CallPoints:
    """A block of calls, without their pools."""

    contig: Ints
    position: Ints
    kind: Ints
    score: Floats
    frequency: Floats


class CallHistograms:
    """Histograms have a row for each of TRANSITION, TRANSVERSION and INDEL."""

    def __init__(self, pools: Sequence[Pool], gives_lfdr: bool) -> None:
        # As for AF in the VCF.
        sized = all(pool.haploids for pool in pools if not pool.control)
        self._weights = np.array([0 if pool.control else pool.haploids if sized else 1 for pool in pools], np.float64)
        self.score_tops = np.array(LFDR_TOPS if gives_lfdr else PVALUE_TOPS)
        self.by_score = np.zeros((3, len(self.score_tops)), np.int64)
        self.by_frequency = np.zeros((3, len(EVEN_EDGES) - 1), np.int64)
        self.by_log_frequency = np.zeros((3, len(LOG_EDGES) - 1), np.int64)
        self.windows = Windows()

    def points(self, calls: Calls) -> CallPoints:
        alleles, found = calls.table.alleles, calls.frequencies.frequency[..., 0]
        weights = np.where(np.isnan(found), 0, self._weights)
        frequency = (np.nan_to_num(found) * weights).sum(axis=1) / np.maximum(weights.sum(axis=1), 1)
        kind = np.where(np.isin(alleles["context"], TRANSITIONS), TRANSITION, TRANSVERSION)
        kind[alleles["length"] != 0] = INDEL
        return CallPoints(alleles["contig"].astype(np.int64), alleles["position"] + 1, kind, calls.scores, frequency)

    def add(self, points: CallPoints) -> None:
        for counts, tops, values in (
            (self.by_score, self.score_tops[:-1], points.score),
            (self.by_frequency, EVEN_EDGES[1:-1], points.frequency),
            (self.by_log_frequency, LOG_EDGES[1:-1], points.frequency),
        ):
            np.add.at(counts, (points.kind, np.searchsorted(tops, values)), 1)
        self.windows.add(points.contig, points.position)


class Windows:
    """Calls in windows along each contig. A contig's length may be unknown, so the windows widen as they fill."""

    def __init__(self, most: int = _MAX_WINDOWS) -> None:
        self._most, self._width, self._waiting = most, 1, 0
        self._parts = [np.zeros((3, 0), np.int64)]

    def add(self, contig: Ints, position: Ints) -> None:
        """Calls must come in order."""
        if len(contig):
            self._parts.append(np.stack([contig, position, np.ones_like(contig)]))
            self._waiting += len(contig)
        if self._waiting > self._most:
            self.merged()

    def merged(self) -> Ints:
        """Three rows: the contig, the first called position and the calls of each window that has any."""
        contig, position, calls = np.hstack(self._parts)
        new_contig = np.diff(contig, prepend=-1) != 0
        while True:
            starts = np.flatnonzero(new_contig | (np.diff(position // self._width, prepend=-1) != 0))
            if len(starts) <= self._most + new_contig.sum():
                break
            self._width *= 2
        self._parts, self._waiting = [np.stack([contig[starts], position[starts], np.add.reduceat(calls, starts)])], 0
        return self._parts[0]
