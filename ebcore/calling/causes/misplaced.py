"""What misalignment and mismapping share: reads in the wrong place, whose odds depend on the site's setting."""

from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from ebcore.calling._sizes import ORDINARY
from ebcore.calling.alleles import Alleles
from ebcore.calling.causes._errors import BOTH, FORWARD, REVERSE
from ebcore.calling.causes.cause import Cause, Causes
from ebcore.calling.causes.errors import SequencingError
from ebcore.calling.causes.variant import Variant
from ebcore.calling.experiment import Experiment
from ebcore.calling.grids import ADDED
from ebcore.calling.terms import Term, Weighing, fixed_mix
from ebcore.calling.weights import Weight, Weights, normalised
from ebcore.stats.arrays import Classes, Floats, shrunk_ratio

# As an error-rate class, misplaced reads are this fraction at least, or they would not matter; and this at most.
_MIN_RATE_CLASS, _MAX_RATE_CLASS = 0.005, 0.7
_SNVS_PER_INDEL = 20  # among the differences that misplaced reads show
_SETTING_EVENTS = 1.0  # that a default is worth; aligners differ too much for more


class Misplaced(Cause):
    max_fraction: ClassVar[float]  # of a site's reads

    @classmethod
    @abstractmethod
    def snv_odds(cls, experiment: Experiment) -> Floats:
        """The default for each setting."""

    @abstractmethod
    def settings(self, alleles: Alleles) -> Classes:
        """Coarse classes of site, within each of which the odds are learnt."""

    def __init__(self, alleles: Alleles, weights: Weights, earlier: Causes) -> None:
        """Misplaced reads may look like errors of each strand, like an error of both, or just like a variant."""
        errors, variant = earlier.of(SequencingError), earlier.of(Variant)
        rate_classes = normalised((ADDED > _MIN_RATE_CLASS) & (min(self.max_fraction, _MAX_RATE_CLASS) > ADDED))
        forward, reverse, both = (
            errors.at_added_rate_classes(track, rate_classes) for track in (FORWARD, REVERSE, BOTH)
        )
        ordinary = errors.multiples[:, :, ORDINARY]
        one_strand = (forward * ordinary[REVERSE] + reverse * ordinary[FORWARD]) / 2
        like_errors = errors.apart_scale * (one_strand + forward * reverse) / 2 + errors.shared_scale * both
        like_variant = fixed_mix(self._spectrum(alleles.experiment), variant.components)
        self.log_scale = np.maximum(errors.log_scale, variant.log_scale)
        self._likelihood = (
            like_errors * np.exp(errors.log_scale - self.log_scale)
            + like_variant * np.exp(variant.log_scale - self.log_scale)
        ) / 3
        self._odds = f"{self.name}_odds"
        self._rows = (alleles.kind * weights[self._odds].shape[1] + self.settings(alleles)).astype(np.uint8)

    @classmethod
    def defaults(cls, experiment: Experiment) -> dict[str, Weight]:
        odds = cls.snv_odds(experiment)
        return {f"{cls.name}_odds": Weight(np.array([odds, odds / _SNVS_PER_INDEL]), ("kind", "setting"))}

    def mass(self, weighing: Weighing) -> Term:
        return weighing.pick(self._odds, self._rows) * self._likelihood

    def odds(self, weights: Weights) -> Floats:
        return weights[self._odds].take(self._rows)

    def updated(self, counts: Weights, exposure: Floats, defaults: Weights) -> Weights:
        default = defaults[self._odds]
        expected = default * np.bincount(self._rows, exposure, default.size).reshape(default.shape)
        return {self._odds: default * shrunk_ratio(counts[self._odds], expected, _SETTING_EVENTS)}

    def _spectrum(self, experiment: Experiment) -> Floats:
        """The neutral spectrum, without the components that would give a pool more than the highest fraction."""
        pools = experiment.pools
        is_low = np.maximum(pools.prior.component_frequencies, pools.prior.component_drifts) < self.max_fraction
        is_possible = self.max_fraction == 1 or pools.carrier_fraction[pools.is_tested].min() < self.max_fraction
        return np.append(normalised(pools.prior.neutral_spectrum * is_low), 0) * is_possible
