"""What the checks need to know of a fit of the default model."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ebcore.alleles._candidate_scan import FIXED_FRACTION
from ebcore.alleles._layout import SNV_CONTEXTS
from ebcore.alleles.table import AlleleTable
from ebcore.calling.causes.variant import Variant
from ebcore.calling.em import Optimum
from ebcore.calling.experiment import Pools
from ebcore.calling.protocol import Mask, Training
from ebcore.stats.arrays import Floats

MIN_CALLS = 20  # of a doubtful kind; fewer make no pattern


@dataclass(frozen=True)
class FitEvidence:
    """The sample of the fit, and which of its alleles are likelier to vary than not."""

    training: Training
    optimum: Optimum
    error_rate: float
    typical_depths: Floats  # by pool
    min_frequency: float | None

    @property
    def sample(self) -> AlleleTable:
        return self.training.sample

    @property
    def stands_for(self) -> Floats:
        return self.training.stands_for

    @property
    def sites(self) -> int:
        return self.training.totals.sites

    @property
    def pools(self) -> Pools:
        """As the fit took them. `training.roles` has them as the user gave them."""
        return self.optimum.experiment.pools

    @cached_property
    def is_called(self) -> Mask:
        return self.optimum.posterior[Variant.name] > 0.5

    @cached_property
    def is_snv(self) -> Mask:
        return self.sample.alleles["context"] < SNV_CONTEXTS

    @cached_property
    def is_segregating_snv(self) -> Mask:
        return self.is_snv & (self.fractions.min(axis=1) < FIXED_FRACTION)

    @cached_property
    def fractions(self) -> Floats:
        """Of the reads: alleles x tested pools."""
        return (self.sample.alt / np.maximum(self.sample.depth, 1))[:, self.pools.is_tested]

    def count(self, chosen: Mask | bool) -> float:
        """The number of calls among these alleles, in the whole run."""
        return float(self.stands_for @ (self.is_called & chosen))

    def excess(self, chosen: Mask, among: Mask | bool, limit: float) -> float:
        """The fraction of those calls that are chosen, if it is over the limit by two standard errors; otherwise 0."""
        found, calls = self.count(chosen & among), self.count(among)
        variance = limit * (1 - limit) * float(self.stands_for**2 @ (self.is_called & among))
        return found / calls if found >= MIN_CALLS and found > limit * calls + 2 * np.sqrt(variance) else 0
