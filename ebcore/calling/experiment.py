"""What the model takes as given while it learns its weights: the pools, the kind of input, and the base rates."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ebcore.calling.base_rates import BaseRates
from ebcore.calling.carriers import CarrierPrior
from ebcore.calling.controls import LEAK_CHANCES
from ebcore.calling.depths import DepthSpread
from ebcore.calling.grids import STRAND_BIASES, FractionGrid, StrandBias
from ebcore.calling.roles import Roles
from ebcore.stats.arrays import Floats


@dataclass(frozen=True)
class Pools(Roles):
    sizes: NDArray[np.int64]  # the haploids, with a number in place of each unknown one

    @cached_property
    def carrier_fraction(self) -> Floats:
        """The fraction of one carrier."""
        return 1 / self.sizes

    @cached_property
    def prior(self) -> CarrierPrior:
        """Over the tested samples."""
        samples = self.is_tested & self.is_first
        return CarrierPrior(self.sizes[samples].tolist(), (self.haploids[samples] > 0).tolist())


@dataclass(frozen=True)
class Experiment:
    pools: Pools
    rates: BaseRates
    fractions: FractionGrid
    depth: float  # of a typical site, over all pools but the controls
    depths: DepthSpread  # over all pools
    has_annotations: bool  # alignments have, and text has not
    stranded: bool  # whether enough sites are read on both strands to learn what errors of one strand look like
    uniform: bool = False  # the paper's world, in which no site has an error rate of its own
    strand_bias: StrandBias = STRAND_BIASES[0]  # of a variant's reads
    leak_chance: float = LEAK_CHANCES[0]  # that the controls have a little of a variant
