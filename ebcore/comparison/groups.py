"""The pools of a comparison, and what an allele's pools add up to in each of two groups."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from ebcore.comparison._groups import COLUMNS, PEARSON_COLUMNS, sum_up
from ebcore.stats.arrays import Counts, Floats

Mask = NDArray[np.bool_]

# A single read may be an error; and either allele must be there, or there is nothing to compare.
_MIN_READS = 2
# Variances are learnt where chi-squares hold: at this frequency, and with this many reads of the rarer allele.
_COMMON_FREQUENCY, _COMMON_READS = 0.1, 5
DROPOUT_CLASSES = 9  # no pool without reads, up to an eighth of them, and so on


def sampling_of(haploids: Sequence[int | None]) -> Floats:
    """1 / haploids, or 0 if that is unknown."""
    return np.array([1 / size if size else 0.0 for size in haploids])


class AnyDesign(ABC):
    """What two groups and a regression have in common. Arrays have a value for each pool."""

    sampling: Floats

    @property
    @abstractmethod
    def is_used(self) -> Mask: ...

    @abstractmethod
    def has_reads_where_needed(self, depth: Counts) -> Mask: ...

    def can_test(self, alt: Counts, depth: Counts) -> Mask:
        return self.has_reads_where_needed(depth) & self.has_both_alleles(alt, depth)

    def has_both_alleles(self, alt: Counts, depth: Counts) -> Mask:
        carriers, reads = self.total(alt), self.total(depth)
        return np.minimum(carriers, reads - carriers) >= _MIN_READS

    def is_common(self, alt: Counts, depth: Counts) -> Mask:
        carriers, reads = self.total(alt), self.total(depth)
        return np.minimum(carriers, reads - carriers) >= np.maximum(_COMMON_FREQUENCY * reads, _COMMON_READS)

    def by_group(self, counts: Counts) -> NDArray[np.int64]:
        """Alleles x groups. Without groups, all pools are one."""
        return self.total(counts)[:, None]

    def total(self, counts: Counts) -> NDArray[np.int64]:
        return np.asarray(counts[:, self.is_used].sum(axis=1, dtype=np.int64))

    def dropout(self, depth: Counts) -> NDArray[np.uint8]:
        empty = np.count_nonzero(depth[:, self.is_used] == 0, axis=1)
        return np.ceil((DROPOUT_CLASSES - 1) * empty / self.is_used.sum()).astype(np.uint8)


@dataclass(frozen=True)
class Design(AnyDesign):
    """Two groups."""

    sides: NDArray[np.int32]  # a pool's group: 0 or 1; or -1 if it is left out
    pairs: NDArray[np.int32]  # from 0; all are 0 in a design without pairs
    sampling: Floats

    @classmethod
    def of(cls, sides: Sequence[int], pairs: Sequence[str], haploids: Sequence[int | None]) -> Design:
        """A pool's pair is empty if it has none.

        Pools without a partner make one more pair if they are of both groups. Otherwise no pairs are used.
        """
        first, second = (
            {pair for pair, own in zip(pairs, sides, strict=True) if pair and own == side} for side in (0, 1)
        )
        whole = {pair: number for number, pair in enumerate(sorted(first & second))}
        numbers = np.array([whole.get(pair, len(whole)) for pair in pairs], np.int32)
        design = cls(np.array(sides, np.int32), numbers, sampling_of(haploids))
        return design.unpaired() if len(set(design.sides[numbers == len(whole)])) == 1 else design

    @property
    def is_used(self) -> Mask:
        return self.sides >= 0

    @property
    def is_paired(self) -> bool:
        return bool(self.pairs.any())

    @property
    def replicated(self) -> Mask:
        """By group."""
        return np.bincount(self.sides[self.is_used], minlength=2) > 1

    def unpaired(self) -> Design:
        return replace(self, pairs=np.zeros_like(self.pairs))

    def without(self, copies: dict[int, int], is_unread: Mask) -> Design:
        """The pairs that share a copied pool are joined. A pool that loses its partner goes too."""
        sides, pairs = np.where(is_unread, -1, self.sides), self.pairs.copy()
        for pool, first in copies.items():
            sides[pool], pairs[pairs == pairs[pool]] = -1, pairs[first]
        whole = np.intersect1d(pairs[sides == 0], pairs[sides == 1])
        is_kept = np.isin(pairs, whole) & (sides >= 0)
        numbers = np.searchsorted(whole, pairs) * is_kept
        return replace(self, sides=np.where(is_kept, sides, -1).astype(np.int32), pairs=numbers.astype(np.int32))

    def excess(self, extra: Floats) -> Floats:
        """1 / each pool's effective size, given each group's extra variance."""
        return self.sampling + (1 - self.sampling) * extra[self.sides]

    def sum_up(self, alt: Counts, depth: Counts, extra: Floats) -> Groups:
        facts = self._facts(alt, depth, extra)
        columns = {name: np.ascontiguousarray(facts[:, column]) for name, column in COLUMNS.items()}
        return Groups(**columns, dropout=self.dropout(depth))

    def pearson(self, alt: Counts, depth: Counts, extra: Floats) -> tuple[Floats, Floats]:
        """Chi-squares and their degrees of freedom: alleles x (within each group, and between the pairs)."""
        facts = self._facts(alt, depth, extra)
        return facts[:, PEARSON_COLUMNS[0]], facts[:, PEARSON_COLUMNS[1]]

    def _facts(self, alt: Counts, depth: Counts, extra: Floats) -> Floats:
        cells = np.where(self.is_used, 2 * self.pairs + self.sides, -1).astype(np.int32)
        return sum_up(alt, depth, cells, self.sampling, self.excess(extra))

    def by_group(self, counts: Counts) -> NDArray[np.int64]:
        return np.column_stack([counts[:, self.sides == side].sum(axis=1, dtype=np.int64) for side in (0, 1)])

    def has_reads_where_needed(self, depth: Counts) -> Mask:
        """In both groups; with pairs, in both halves of some pair."""
        has_reads = np.zeros((2, self.pairs.max() + 1, len(depth)), bool)  # by side and pair
        for pool in np.flatnonzero(self.is_used):
            has_reads[self.sides[pool], self.pairs[pool]] |= depth[:, pool] > 0
        return np.asarray(has_reads.all(axis=0).any(axis=0))


@dataclass(frozen=True)
class Groups:
    """A row for each allele. `_groups.pxd` says what each member is."""

    frequency: Floats
    size: Floats
    read_fraction: Floats
    pool_fraction: Floats
    deviance: Floats
    freedom: Floats
    dropout: NDArray[np.uint8]  # its class

    def __getitem__(self, rows: Mask) -> Groups:
        return Groups(*(getattr(self, field.name)[rows] for field in fields(self)))

    def with_background(self, background: float) -> Groups:
        """If each group also strays from their common frequency p, by a variance of background x p(1-p)."""
        kept = 1 / (1 + np.maximum(self.size - 1, 0) * background)
        return replace(
            self,
            size=self.size * kept,
            read_fraction=self.read_fraction * kept,
            pool_fraction=self.pool_fraction * kept,
        )

    @property
    def smoothness(self) -> Floats:
        """0 where one draw makes all the variance, as in a binomial; 1 where many small ones do, as in drift."""
        return 1 - self.read_fraction**2 - self.pool_fraction**2

    def scores(self) -> Floats:
        """The second group's frequency less the first's, in standard errors under the null."""
        total = self.size.sum(axis=1)
        mean = (self.size * self.frequency).sum(axis=1) / total
        variance = mean * (1 - mean) * (1 / self.size).sum(axis=1) * total / np.maximum(total - 1, 1)
        return np.diff(self.frequency)[:, 0] / np.sqrt(np.maximum(variance, 1e-300))
