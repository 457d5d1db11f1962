"""The numbers of carriers that a pool may have: the reads that each gives, and its worth for each statistic."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy

from ebcore.alleles.window_depths import CLASS_COUNTS, class_of
from ebcore.calling._sizes import COMPONENTS
from ebcore.calling.fit import AdaptiveFit
from ebcore.diversity.evidence import Patterns
from ebcore.diversity.statistics import harmonic, projection
from ebcore.inputs.windows import Ints
from ebcore.stats.arrays import Floats

_STEP = 1.15  # between the numbers that stand for all others; reads cannot tell closer ones apart


@dataclass(frozen=True)
class Carriers:
    """Arrays have a value for each number, from 1 to the pool's size. In a large pool, one stands for several."""

    numbers: Ints
    widths: Floats  # how many numbers each stands for
    is_counted: bool  # or else the size is unknown, and only sets the steps of the frequency
    least_shown: Ints  # by class of depth
    # The chance that a read shows the allele, for each fraction of the DNA on the grid of `call`, from 0. The grid then
    # comes again from 1, since the reference base is the rare allele where most chromosomes differ from it.
    read_rates: Floats
    fractions: Floats  # numbers x those fractions: their chances
    shared_prior: Floats  # from 0 carriers: what the spectrum of all pools gives an allele that varies

    @classmethod
    def of(cls, fit: AdaptiveFit, size: int, is_counted: bool, error_rate: float, least_shown: Ints) -> Carriers:
        rising = np.rint(_STEP ** np.arange(np.log(size / 2) / np.log(_STEP))).astype(np.int64)
        numbers = np.unique([*rising, *(size - rising), max(size // 2, 1), size])
        nearest = np.searchsorted((numbers[1:] + numbers[:-1]) / 2, np.arange(1, size + 1))
        grid, prior = fit.experiment.fractions, fit.experiment.pools.prior
        shared = np.einsum("nc,c->n", prior.probabilities(size, is_counted), _variant_weights(fit))
        shared[0] = max(1 - shared[1:].sum(), 0)
        rates, is_major = grid.fractions + error_rate * (1 - grid.fractions), 2 * numbers[:, None] > size
        of_minor = grid.given_carriers(size)[np.minimum(numbers, size - numbers)]
        return cls(
            numbers,
            np.bincount(nearest).astype(np.float64),
            is_counted,
            least_shown,
            np.append(rates, 1 - rates),
            np.hstack([of_minor * ~is_major, of_minor * is_major]),
            np.append(shared[0], np.bincount(nearest, shared[1:])) * max(fit.snvs_per_site, 1e-9) / 3,
        )

    @property
    def size(self) -> int:
        return int(self.numbers[-1])

    @property
    def frequencies(self) -> Floats:
        return self.numbers / self.size

    def odds(self, patterns: Patterns) -> Floats:
        """Patterns x numbers: times a spectrum, the odds of so many carriers against none. This is (W2)."""
        alt, others = patterns.alt[:, None], (patterns.depth - patterns.alt)[:, None]
        logs = alt * np.log(self.read_rates) + others * np.log1p(-self.read_rates)
        by_fraction = np.exp(logs - logs.max(axis=1, keepdims=True))
        is_whole = patterns.alt == patterns.depth  # it stands for any count that does not show the reference
        depth = patterns.depth[is_whole, None]
        least = self.least_shown[class_of(depth)]
        by_fraction[is_whole] = _at_least(np.maximum(least, depth - least + 1), depth, self.read_rates)
        likelihood = np.einsum("pu,nu->pn", by_fraction, self.fractions)
        lacking = self.shared_prior[0] * by_fraction[:, 0]
        varying = lacking + np.einsum("pn,n->p", likelihood, self.shared_prior[1:])
        return np.asarray(likelihood / (lacking + varying / patterns.odds + 1e-300)[:, None] / 3)

    def chance_shown(self, classes: Ints) -> Floats:
        """These classes of depth x numbers."""
        tails = _at_least(self.least_shown[classes, None], CLASS_COUNTS[classes, None], self.read_rates)
        return np.asarray(np.einsum("ku,nu->kn", tails, self.fractions))

    def in_sample(self, sample_size: int) -> Floats:
        """Numbers x (1 to `sample_size` - 1): the chance of so many carriers in a sample; 0 in a smaller pool."""
        return projection(self.numbers, sample_size, self.is_counted)[:, 1:-1]

    def worth(self, sample_size: int) -> Floats:
        """Numbers x (pi, theta)."""
        pi = 2 * self.frequencies * (1 - self.frequencies) * self.size / max(self.size - self.is_counted, 1)
        return np.column_stack([pi, self.in_sample(sample_size).sum(axis=1) / harmonic(sample_size)])


def _at_least(count: Ints, depth: Ints, rates: Floats) -> Floats:
    """The binomial tail."""
    return np.asarray(scipy.special.betainc(count, np.maximum(depth - count + 1, 1), rates) * (count <= depth))


def _variant_weights(fit: AdaptiveFit) -> Floats:
    """Of the components of `call`, given that some pool has the allele."""
    spectrum = fit.weights["spectrum"][:COMPONENTS]
    return np.asarray(spectrum / spectrum.sum() / fit.experiment.pools.prior.presence)
