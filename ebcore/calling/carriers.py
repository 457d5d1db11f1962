"""How a variant's carriers are spread over pools: the prior that the adaptive model and the frequencies share.

A variant has a frequency in the population and a level of drift; each pair of the two is a component. Given the
component, the number of carriers in a pool is beta-binomial. A sample of unknown size is no draw of chromosomes: its
haploids are only steps of frequency, so the beta is rounded to them.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy

from ebcore.calling._sizes import DRIFT_STEPS, FREQUENCY_STEPS
from ebcore.stats.arrays import Floats

DRIFTS = (0.005, 0.08, 0.4)  # Fst of one population, of related ones, and of inbred lines or tumours
# The highest drift at the lowest frequency: of an allele that one clone or species has fixed, and the others lack.
_ISOLATED = 0.95
assert len(DRIFTS) == DRIFT_STEPS


def logistic(logit: Floats) -> Floats:
    return 1 / (1 + np.exp(-logit))


class CarrierPrior:
    def __init__(self, haploids: Sequence[int], is_drawn: Sequence[bool] | None = None) -> None:
        """By pool. One `is_drawn` unless its size is unknown."""
        self.haploids = tuple(haploids)
        pools = list(zip(haploids, is_drawn or [True] * len(haploids), strict=True))
        self.designs = sorted(set(pools))  # pools of one design share their tables
        self.design_of_pool = np.array([self.designs.index(pool) for pool in pools], np.int64)
        # From well below one chromosome in the study up to fixed. Near fixation, little but fixation matters.
        lowest = min(np.log(0.3 / sum(haploids)), -3.0)
        self._logits = np.append(np.linspace(lowest, 2, FREQUENCY_STEPS - 2), (3.3, 6))

    @property
    def frequencies(self) -> Floats:
        return logistic(self._logits)

    @property
    def component_frequencies(self) -> Floats:
        return np.repeat(self.frequencies, len(DRIFTS))

    @property
    def component_drifts(self) -> Floats:
        return np.append((*DRIFTS[:-1], _ISOLATED), np.tile(DRIFTS, len(self.frequencies) - 1))

    def refined(self, spectrum: Floats) -> tuple[CarrierPrior, Floats]:
        """The same prior and weights on a grid twice as fine, which draws no estimate towards its points."""
        fine = CarrierPrior(self.haploids, [self.designs[design][1] for design in self.design_of_pool])
        fine._logits = np.column_stack([self._logits, self._logits + np.diff(self._logits, append=9) / 2]).ravel()
        weights = spectrum.reshape(FREQUENCY_STEPS, len(DRIFTS))
        between = (weights + np.vstack([weights[1:], weights[-1:]])) / 2
        return fine, np.stack([weights, between], axis=1).ravel() / 2

    def probabilities(self, size: int, is_drawn: bool = True) -> Floats:
        """P(carriers | component) for a pool of this size: (size + 1) x components."""
        concentration = 1 / self.component_drifts - 1
        alpha, beta = self.component_frequencies * concentration, (1 - self.component_frequencies) * concentration
        carriers = np.arange(size)[:, None]
        if not is_drawn:
            return _masses_between((carriers + 0.5) / size, alpha, beta)
        steps = np.log((size - carriers) * (carriers + alpha) / ((carriers + 1) * (size - carriers - 1 + beta)))
        logs = np.vstack([np.zeros(len(alpha)), np.cumsum(steps, axis=0)])
        chances = np.exp(logs - logs.max(axis=0))
        return chances / chances.sum(axis=0)

    @cached_property
    def presence(self) -> Floats:
        """For each component, the chance that some pool has a carrier. Only then does the site vary."""
        absence = np.array([self.probabilities(*design)[0] for design in self.designs])
        return 1 - np.prod(absence[self.design_of_pool], axis=0)

    @cached_property
    def neutral_spectrum(self) -> Floats:
        """The components' weights if frequencies follow 1/f, and a tenth of that range is fixed differences."""
        weights = np.outer(np.maximum(1 - self.frequencies, 0.1), (0.6, 0.3, 0.1)).ravel() * self.presence
        return weights / weights.sum()


def _masses_between(borders: Floats, alpha: Floats, beta: Floats) -> Floats:
    """Of beta distributions, cut at these borders. Each tail is taken from its own end, where it has its digits."""
    below, above = scipy.special.betainc(alpha, beta, borders), scipy.special.betainc(beta, alpha, 1 - borders)
    from_below, from_above = np.diff(below, axis=0, prepend=0, append=1), -np.diff(above, axis=0, prepend=1, append=0)
    return np.where(np.cumsum(from_below, axis=0) < 0.5, from_below, from_above)
