"""Maximises the adaptive model's marginal likelihood over a weighted sample of alleles."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ebcore.alleles.table import AlleleTable
from ebcore.calling.alleles import Alleles
from ebcore.calling.causes.errors import SequencingError
from ebcore.calling.causes.variant import Variant
from ebcore.calling.choices import with_best_choices
from ebcore.calling.experiment import Experiment
from ebcore.calling.mixture import Mixture, declared_weights, default_weights, within_limits
from ebcore.calling.protocol import Map
from ebcore.calling.weights import Weight, Weights, normalised
from ebcore.stats.arrays import Floats

# Each round computes the likelihoods at the present base rates, and then takes this many EM steps on the weights.
_ROUNDS = (6, 10, 24)
# The first round only has to come near. Of a large stratum that is thinned already, it takes one row in so many.
_FIRST_ROUND_THINNING, _LARGE_STRATUM = 4, 32
_LARGE_SAMPLE = 5000  # rows; the smaller sample of hundreds of pools is noisy enough
_MAX_STRIDE_LENGTH = 2.0  # the most that one step's change in a weight is trusted to go on


@dataclass(frozen=True)
class Optimum:
    experiment: Experiment
    weights: Weights
    posterior: dict[str, Floats]  # of each cause, by row of the sample
    log_likelihood: float


@dataclass(frozen=True)
class Maximiser:
    sample: AlleleTable
    stands_for: Floats
    fits_snv_rates: bool
    parallel_map: Map
    advance_to: Callable[[float], None] = lambda _: None  # hears what fraction of the rounds is done

    def run(self, experiment: Experiment) -> Optimum:
        weights = within_limits(default_weights(experiment), experiment)
        whole = self.sample, self.stands_for
        sample, stands_for = thinned(*whole) if len(self.sample) >= _LARGE_SAMPLE else whole
        for rounds_left, steps in zip(reversed(range(len(_ROUNDS))), _ROUNDS, strict=True):
            mixture = Mixture(Alleles(sample, experiment, self.parallel_map), weights)
            weights = em_steps(mixture, weights, stands_for, steps)
            posterior = mixture.posterior(weights)
            self.advance_to(1 - rounds_left / len(_ROUNDS))
            if rounds_left == 1:
                experiment = with_best_choices(
                    experiment, weights, sample, stands_for, 1 - posterior[Variant.name], self.parallel_map
                )
            if rounds_left:
                errors = stands_for * posterior[SequencingError.name]
                mild = errors * mixture.causes.of(SequencingError).mild_fraction(weights)
                rates = experiment.rates.refitted(sample, mild, errors - mild, self.fits_snv_rates)
                experiment, (sample, stands_for) = replace(experiment, rates=rates), whole
        return Optimum(experiment, weights, posterior, float((self.stands_for * mixture.log_likelihood(weights)).sum()))


def thinned(sample: AlleleTable, stands_for: Floats) -> tuple[AlleleTable, Floats]:
    """A stratum is a run of rows that each stand for as many alleles. It still stands for as many in all."""
    firsts = np.flatnonzero(np.diff(stands_for, prepend=0))
    sizes = np.diff(firsts, append=len(stands_for))
    strides = np.where((sizes >= _LARGE_STRATUM) & (stands_for[firsts] > 1), _FIRST_ROUND_THINNING, 1)
    is_kept = (np.arange(len(stands_for)) - np.repeat(firsts, sizes)) % np.repeat(strides, sizes) == 0
    return sample[is_kept], (stands_for * np.repeat(sizes / np.ceil(sizes / strides), sizes))[is_kept]


def em_steps(mixture: Mixture, weights: Weights, stands_for: Floats, steps: int) -> Weights:
    """With Nesterov's momentum, since EM alone crawls where two weights explain the same alleles."""
    declared, before = declared_weights(mixture.alleles.experiment), weights
    defaults = {name: weight.default for name, weight in declared.items()}
    for step in range(steps):
        ahead = _ahead(declared, before, weights, step / (step + 3))
        before, weights = weights, mixture.em_step(ahead, stands_for, defaults)
    return weights


def _ahead(declared: dict[str, Weight], before: Weights, now: Weights, momentum: float) -> Weights:
    """The weights are many and small, so they take the step as one vector."""
    old, new = (np.concatenate([weights[name] for name in now], axis=None) for weights in (before, now))
    new *= np.clip(new / old, 1 / _MAX_STRIDE_LENGTH, _MAX_STRIDE_LENGTH) ** momentum
    ahead, end = {}, 0
    for name, weight in now.items():
        values, end = new[end : end + weight.size].reshape(weight.shape), end + weight.size
        ahead[name] = normalised(values) if declared[name].is_distribution else values
    return ahead
