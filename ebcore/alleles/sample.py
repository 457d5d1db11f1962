"""A bounded, weighted sample of all alleles, from which the models are fitted.

Alleles fall into strata: those without a read, by context; those with too few reads ever to be called; and the
candidates, in bands of rising evidence, and indels by their class of repeat too. Clear ones stand apart if they are
fixed, or a control may carry them. Rare, telling alleles are so kept whole, and common ones thinned. Each stratum keeps
the alleles with the lowest hash keys, which makes the sample the same however the run is cut up.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles._candidate_scan import (
    FIRST_CANDIDATE,
    FIRST_FIXED,
    FIRST_IN_CONTROL,
    FIRST_INDEL_CANDIDATE,
    FIRST_WEAK,
    STRATA,
)
from ebcore.alleles._layout import SNV_CONTEXTS
from ebcore.alleles._lowest import LowestKeys
from ebcore.alleles.table import AlleleTable

_MAX_BYTES = 64 << 20


def sample_quota(pools: int, scale: int = 1) -> NDArray[np.int64]:
    """The alleles to keep in each stratum. At scale 1, a band's weights are known to a few percent."""
    quota = np.empty(STRATA)
    quota[:FIRST_WEAK] = 32  # these differ by their depth alone
    quota[:SNV_CONTEXTS] = 96
    quota[FIRST_WEAK:] = 256
    quota[FIRST_CANDIDATE:FIRST_INDEL_CANDIDATE] = quota[FIRST_IN_CONTROL:FIRST_FIXED] = 1200
    capacity = _MAX_BYTES / (quota.sum() * AlleleTable.zeros(1, pools).counts.nbytes)
    return np.ceil(quota * min(scale, capacity)).astype(np.int64)


class Sample:
    def __init__(self, pools: int, quota: NDArray[np.int64]) -> None:
        self.quota = quota
        self.ceiling = np.full(STRATA, np.iinfo(np.uint64).max, np.uint64)
        self._lowest = LowestKeys(quota, self.ceiling)
        self._store = AlleleTable.zeros(quota.sum(), pools)

    def add(self, table: AlleleTable) -> None:
        self._lowest.copy_admitted(table, self._store)
        self.ceiling = self._lowest.ceilings()  # a new array, since chunks under way still read the old one

    def finish(self, stratum_sizes: NDArray[np.int64]) -> tuple[AlleleTable, NDArray[np.float64]]:
        """The sample, and the number of alleles that each of its rows stands for. Nothing can be added afterwards."""
        rows, strata, keys = self._lowest.entries()
        order = np.lexsort((self._store.alleles["position"][rows], keys, strata))
        self._store, strata = self._store[rows[order]], strata[order]
        del self._lowest
        return self._store, stratum_sizes[strata] / np.bincount(strata, minlength=STRATA)[strata]
