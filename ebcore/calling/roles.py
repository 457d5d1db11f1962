"""What the user has said of the pools: their sizes, which are controls, and which are libraries of one sample."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles.chunk_summary import Totals

# Of the deepest tested pool. A control or replicate with less cannot show the errors that that one can.
MIN_RELATIVE_DEPTH = 0.2


@dataclass(frozen=True)
class Roles:
    haploids: NDArray[np.int64]  # 0 if unknown
    is_control: NDArray[np.bool_]
    sample: NDArray[np.int64]  # the number of the first library of the pool's sample

    @classmethod
    def of(cls, haploids: Sequence[int | None], is_control: Sequence[bool] = (), sample: Sequence[int] = ()) -> Roles:
        return cls(
            np.array([size or 0 for size in haploids], np.int64),
            np.array(is_control or [False] * len(haploids), bool),
            np.array(sample or range(len(haploids)), np.int64),
        )

    @cached_property
    def is_tested(self) -> NDArray[np.bool_]:
        return ~self.is_control

    @cached_property
    def has_controls(self) -> bool:
        return bool(self.is_control.any())

    @cached_property
    def is_first(self) -> NDArray[np.bool_]:
        """One library of each sample."""
        return self.sample == np.arange(len(self.sample))

    @cached_property
    def has_replicate(self) -> NDArray[np.bool_]:
        return np.bincount(self.sample)[self.sample] > 1

    @cached_property
    def is_individual_control(self) -> NDArray[np.bool_]:
        """A control of one or two haploids carries an allele in half of its reads or in all."""
        return self.is_control & np.isin(self.haploids, (1, 2))

    @cached_property
    def is_clone(self) -> NDArray[np.bool_]:
        """A control of unknown size is taken to have no variation of its own."""
        return self.is_control & (self.haploids == 0)

    @cached_property
    def is_population(self) -> NDArray[np.bool_]:
        """A control of many haploids has true alleles that the other pools may lack."""
        return self.is_control & (self.haploids > 2)

    @cached_property
    def shows_library_errors(self) -> NDArray[np.bool_]:
        """Whether an allele of this library alone is known to be an error."""
        return (self.is_control | self.has_replicate) & ~self.is_population

    def libraries_of_samples(self, chosen: NDArray[np.bool_]) -> list[NDArray[np.intp]]:
        return [np.flatnonzero(self.sample == first) for first in np.flatnonzero(chosen & self.is_first)]

    def can_check(self, checking: NDArray[np.bool_], totals: Totals) -> bool:
        """Whether these pools together are deep enough to show the errors of the tested ones."""
        depths = totals.bases.sum(axis=(1, 2))
        return bool(checking.any() and depths[checking].sum() >= MIN_RELATIVE_DEPTH * depths[self.is_tested].max())

    def is_unchecked(self, totals: Totals) -> NDArray[np.bool_]:
        """Pools of unknown size with neither a control nor a replicate. Those of another sample are no substitute."""
        is_checked = self.has_replicate | self.can_check(self.shows_library_errors & self.is_control, totals)
        return self.is_tested & (self.haploids == 0) & ~is_checked
