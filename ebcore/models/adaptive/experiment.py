"""Everything that the likelihood kernel looks up, for one study and one set of base rates."""

from __future__ import annotations

import copy
from collections.abc import Sequence

import numpy as np

from ebcore.models.adaptive import grids
from ebcore.models.base_rates import RATE_LADDER, BaseRates
from ebcore.models.carriers import DRIFTS, FREQUENCY_STEPS, CarrierPrior

DEFAULT_EVENNESS = 10.0  # shares of DNA that vary by about 30%, as careful pooling achieves


class Tables:
    ladder = RATE_LADDER
    multiples, added, shapes = grids.LEVEL_MULTIPLES, grids.LEVEL_ADDED, grids.LEVEL_SHAPES
    artefact_spreads = np.tile([0.4, 0.3, 0.3, 0.0], 2)

    def __init__(self, haploids: Sequence[int], is_control: Sequence[bool], rates: BaseRates, has_marks: bool) -> None:
        self.rates, self.has_marks = rates, has_marks
        self.is_control = np.array(is_control, np.uint8)
        tested = self.is_control == 0
        self.least_frequency = 1 / np.array(haploids, np.float64)
        self.prior = CarrierPrior(np.array(haploids)[tested].tolist())
        self.presence = self.prior.presence
        self.size_of_pool = np.zeros(len(haploids), np.int64)
        self.size_of_pool[tested] = self.prior.size_of_pool

        self._grid = grids.ShareGrid(self.prior)
        self.level_logs, self.alt_logs, self.other_logs = grids.level_logs(), self._grid.alt_logs, self._grid.other_logs
        self._set_evenness(DEFAULT_EVENNESS)

        # One carrier in every pool or more. With controls, what all pools share is by definition not a variant.
        common = (self.added >= min(self.least_frequency[tested].mean(), 0.9)) & tested.all()
        self.common_levels = common / max(common.sum(), 1)
        # A missed gap misleads only the reads that end near it, a third at most. Mismapped reads can be any share.
        highest = np.array([[0.35], [1.0]])
        levels = (self.added > 0.005) & (self.added < np.minimum(highest, 0.7))
        self.artefact_levels = levels / levels.sum(axis=1, keepdims=True)
        is_low = (np.repeat(self.prior.frequencies, len(DRIFTS)) < highest) & (
            np.tile(DRIFTS, FREQUENCY_STEPS) < highest
        )
        spectrum = np.pad(self.prior.neutral_spectrum * is_low, ((0, 0), (0, 1)))
        self.artefact_spectrum = spectrum / spectrum.sum(axis=1, keepdims=True)
        self.artefact_spectrum[0] *= self.least_frequency[tested].min() < highest[0]  # or one carrier is above that

    def with_rates(self, rates: BaseRates) -> Tables:
        tables = copy.copy(self)
        tables.rates = rates
        return tables

    def with_evenness(self, evenness: float) -> Tables:
        tables = copy.copy(self)
        tables._set_evenness(evenness)
        return tables

    def _set_evenness(self, evenness: float) -> None:
        self.evenness, self.chances = evenness, self._grid.chances(evenness)
        self.unseen = self._grid.unseen(self.chances)
