"""What the model takes as given while it learns its weights: the pools, the kind of input, and the base rates."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ebcore.models.adaptive.depths import DepthSpread
from ebcore.models.adaptive.grids import LEANS, Lean, ShareGrid
from ebcore.models.arrays import Floats
from ebcore.models.base_rates import BaseRates
from ebcore.models.carriers import CarrierPrior
from ebcore.models.inheritance import LEAK_CHANCES
from ebcore.models.roles import Roles
from ebcore.record import record


@record
class Pools(Roles):
    sizes: NDArray[np.int64]  # the haploids, with a number in place of each unknown one

    @cached_property
    def least_frequency(self) -> Floats:
        """The share of one carrier."""
        return 1 / self.sizes

    @cached_property
    def prior(self) -> CarrierPrior:
        """Over the tested samples."""
        samples = self.is_tested & self.is_first
        return CarrierPrior(self.sizes[samples].tolist(), (self.haploids[samples] > 0).tolist())


@record
class Experiment:
    pools: Pools
    rates: BaseRates
    shares: ShareGrid
    depth: float  # of a typical site, over all pools but the controls
    depths: DepthSpread  # over all pools
    has_marks: bool  # alignments have, and text has not
    stranded: bool  # whether enough sites are read on both strands to learn what errors of one strand look like
    uniform: bool = False  # the paper's world, in which no site has an error rate of its own
    lean: Lean = LEANS[0]  # of a variant's reads
    leak_chance: float = LEAK_CHANCES[0]  # that the controls have a little of a variant
