"""What the model takes as given while it learns its weights: the pools, the kind of input, and the base rates."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ebcore.models.adaptive.grids import ShareGrid
from ebcore.models.arrays import Floats
from ebcore.models.base_rates import BaseRates
from ebcore.models.carriers import CarrierPrior


@dataclass(frozen=True)
class Pools:
    haploids: NDArray[np.int64]  # an unknown size has been given a number
    is_control: NDArray[np.bool_]

    @cached_property
    def is_tested(self) -> NDArray[np.bool_]:
        return ~self.is_control

    @cached_property
    def has_controls(self) -> bool:
        return bool(self.is_control.any())

    @cached_property
    def least_frequency(self) -> Floats:
        """The share of one carrier."""
        return 1 / self.haploids

    @cached_property
    def prior(self) -> CarrierPrior:
        return CarrierPrior(self.haploids[self.is_tested].tolist())


@dataclass(frozen=True)
class Experiment:
    pools: Pools
    rates: BaseRates
    shares: ShareGrid
    depth: float  # of a typical site, over all pools but the controls
    has_marks: bool  # alignments have, and text has not
    stranded: bool  # whether enough sites are read on both strands to learn what errors of one strand look like
    uniform: bool = False  # the paper's world, in which no site has an error rate of its own
