"""What the user has said of the pools: their sizes, which are controls, and which are libraries of one sample."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray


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
    def is_population(self) -> NDArray[np.bool_]:
        """A control of many haploids has true alleles that the other pools may lack."""
        return self.is_control & (self.haploids > 2)

    @cached_property
    def shows_library_errors(self) -> NDArray[np.bool_]:
        """Whether an allele of this library alone is known to be an error."""
        return (self.is_control | self.has_replicate) & ~self.is_population

    def libraries_of_samples(self, chosen: NDArray[np.bool_]) -> list[NDArray[np.intp]]:
        return [np.flatnonzero(self.sample == first) for first in np.flatnonzero(chosen & self.is_first)]
