"""A bounded sample of the alleles of a comparison, which depends only on their places in the input."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ebcore.comparison.groups import AnyDesign
from ebcore.comparison.regression import Regression
from ebcore.stats.arrays import Counts, Floats

# Of the common alleles, and as many of the rare ones: enough to know a fraction of 1 in 1,000 to 15%.
_MAX_ALLELES, _MIN_ALLELES, _MAX_CELLS = 50_000, 2_000, 1_000_000
_ALLELES_PER_POOL = 30  # at least, for a covariance of all pools; it then fits other alleles nearly as well


@dataclass(frozen=True)
class Sampled:
    """In the order of the input."""

    alt: Counts
    depth: Counts
    stands_for: Floats


class Sampler:
    """Rare alleles have a quota of their own, or the errors of a raw sync file would crowd all others out."""

    def __init__(self, design: AnyDesign) -> None:
        pools, self._design = len(design.sampling), design
        fewest = _ALLELES_PER_POOL * pools if isinstance(design, Regression) else 0
        self._quota = int(np.clip(_MAX_CELLS // pools, max(_MIN_ALLELES, fewest), _MAX_ALLELES))
        self._parts = [(np.zeros(0, np.uint64), np.zeros(0, np.intp), np.zeros((0, 2, pools), np.uint32))]
        self._ceilings = np.full(2, np.iinfo(np.uint64).max, np.uint64)
        self.seen = np.zeros(2, np.int64)  # rare and common alleles

    def add(self, alt: Counts, depth: Counts) -> None:
        numbers = int(self.seen.sum()) + np.arange(len(alt), dtype=np.uint64)
        strata = self._design.is_common(alt, depth).astype(np.intp)
        self.seen += np.bincount(strata, minlength=2)
        rows = _keys(numbers) <= self._ceilings[strata]
        self._parts.append((numbers[rows], strata[rows], np.stack([alt[rows], depth[rows]], axis=1)))
        if sum(len(part[0]) for part in self._parts) > 3 * self._quota:
            self._trim()

    def finish(self) -> Sampled:
        self._trim()
        _, strata, counts = self._parts.pop()
        stands_for = self.seen[strata] / np.bincount(strata, minlength=2)[strata]
        return Sampled(np.ascontiguousarray(counts[:, 0]), np.ascontiguousarray(counts[:, 1]), stands_for)

    def _trim(self) -> None:
        numbers, strata, counts = (np.concatenate(arrays) for arrays in zip(*self._parts, strict=True))
        keys = _keys(numbers)
        for stratum in (0, 1):
            if len(own := keys[strata == stratum]) > self._quota:
                self._ceilings[stratum] = np.partition(own, self._quota - 1)[self._quota - 1]
        rows = keys <= self._ceilings[strata]
        self._parts = [(numbers[rows], strata[rows], counts[rows])]


def _keys(numbers: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Multiples of the golden ratio, whose lowest lie evenly along the input and in step with no period of it."""
    return numbers * np.uint64(0x9E3779B97F4A7C15)
