"""One threshold for a whole run, in bounded memory: scores are rounded to three digits and counted."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ebcore.stats.arrays import Floats
from ebcore.stats.fdr import bh_qvalues, stepup_qvalues

_DECADES = 30
# Every number of three digits from 1e-30 to 1.
SCORES = np.append((np.arange(100, 1000) / 10.0 ** np.arange(_DECADES + 2, 2, -1)[:, None]).ravel(), 1.0)


def ranks_of(scores: Floats) -> NDArray[np.uint16]:
    """Each score's place in SCORES, rounded up so that rounding never adds a false call."""
    if np.isnan(scores).any():
        raise FloatingPointError("the model gave an allele no score")
    return np.minimum(np.searchsorted(SCORES, scores), len(SCORES) - 1).astype(np.uint16)


class Ranking:
    def __init__(self) -> None:
        self.counts = np.zeros((2, len(SCORES)), np.int64)  # of SNVs and of indels

    def add(self, ranks: NDArray[np.uint16], is_indel: NDArray[np.bool_]) -> None:
        np.add.at(self.counts, (is_indel.astype(np.intp), ranks), 1)

    def stepup_qvalues(self) -> Floats:
        return stepup_qvalues(SCORES, self.counts.sum(axis=0))

    def bh_qvalues(self, tests: int) -> Floats:
        return bh_qvalues(SCORES, self.counts.sum(axis=0), tests)
