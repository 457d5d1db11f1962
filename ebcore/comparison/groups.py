"""The design of a comparison, and what an allele's pools add up to in each of its two groups."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from ebcore.comparison._groups import COLUMNS, sum_up
from ebcore.stats.arrays import Counts, Floats

# A single read may be an error; and either allele must be there, or there is nothing to compare.
_MIN_READS = 2


@dataclass(frozen=True)
class Design:
    """One value for each pool."""

    sides: NDArray[np.int32]  # its group: 0 or 1; or -1 for a pool that is left out
    pairs: NDArray[np.int32]  # from 0; all are 0 in a design without pairs
    sampling: Floats  # 1 / haploids, or 0 if that is unknown

    @property
    def is_paired(self) -> bool:
        return bool(self.pairs.any())

    @property
    def replicated(self) -> NDArray[np.bool_]:
        """By group."""
        return np.bincount(self.sides[self.sides >= 0], minlength=2) > 1

    def unpaired(self) -> Design:
        return replace(self, pairs=np.zeros_like(self.pairs))

    def without(self, is_left_out: NDArray[np.bool_]) -> Design:
        """A pool that so loses its partner goes too."""
        sides = np.where(is_left_out, -1, self.sides)
        whole = np.intersect1d(self.pairs[sides == 0], self.pairs[sides == 1])
        is_kept = np.isin(self.pairs, whole) & ~is_left_out
        pairs = np.searchsorted(whole, self.pairs) * is_kept
        return replace(self, sides=np.where(is_kept, sides, -1).astype(np.int32), pairs=pairs.astype(np.int32))

    def excess(self, extra: Floats) -> Floats:
        """1 / each pool's effective size, given each group's extra variance."""
        return self.sampling + (1 - self.sampling) * extra[self.sides]

    def sum_up(self, alt: Counts, depth: Counts, extra: Floats) -> Groups:
        cells = np.where(self.sides < 0, -1, 2 * self.pairs + self.sides).astype(np.int32)
        facts = sum_up(alt, depth, cells, self.sampling, self.excess(extra))
        return Groups(**{name: np.ascontiguousarray(facts[:, column]) for name, column in COLUMNS.items()})

    def by_group(self, counts: Counts) -> NDArray[np.int64]:
        return np.column_stack([counts[:, self.sides == side].sum(axis=1, dtype=np.int64) for side in (0, 1)])

    def can_test(self, alt: Counts, depth: Counts) -> NDArray[np.bool_]:
        return self.has_reads_on_both_sides(depth) & self.has_both_alleles(alt, depth)

    def has_reads_on_both_sides(self, depth: Counts) -> NDArray[np.bool_]:
        """In both groups; with pairs, in both halves of some pair."""
        has_reads = np.zeros((2, self.pairs.max() + 1, len(depth)), bool)  # by side and pair
        for pool in np.flatnonzero(self.sides >= 0):
            has_reads[self.sides[pool], self.pairs[pool]] |= depth[:, pool] > 0
        return np.asarray(has_reads.all(axis=0).any(axis=0))

    def has_both_alleles(self, alt: Counts, depth: Counts) -> NDArray[np.bool_]:
        carriers, reads = (self.by_group(counts).sum(axis=1) for counts in (alt, depth))
        return np.minimum(carriers, reads - carriers) >= _MIN_READS


@dataclass(frozen=True)
class Groups:
    """A row for each allele. `_groups.pxd` says what each member is."""

    frequency: Floats
    size: Floats
    read_fraction: Floats
    pool_fraction: Floats
    deviance: Floats
    freedom: Floats
    pearson: Floats
    pearson_freedom: Floats

    def __getitem__(self, rows: NDArray[np.bool_]) -> Groups:
        return Groups(*(getattr(self, field.name)[rows] for field in fields(self)))

    def size_with(self, background: float) -> Floats:
        """The sizes, if each group also strays from their common frequency p by a variance of background x p(1-p)."""
        return self.size / (1 + np.maximum(self.size - 1, 0) * background)

    def smoothness(self, background: float) -> Floats:
        """0 where one draw makes all the variance, as in a binomial; 1 where many small ones do, as in drift."""
        return 1 - (self.read_fraction**2 + self.pool_fraction**2) * (self.size_with(background) / self.size) ** 2

    def scores(self, background: float) -> Floats:
        """The second group's frequency less the first's, in standard errors under the null."""
        size = self.size_with(background)
        total = size.sum(axis=1)
        mean = (size * self.frequency).sum(axis=1) / total
        variance = mean * (1 - mean) * (1 / size).sum(axis=1) * total / np.maximum(total - 1, 1)
        return np.diff(self.frequency)[:, 0] / np.sqrt(np.maximum(variance, 1e-300))
