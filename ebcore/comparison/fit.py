"""Fits the mixture of shifts and noises to a sample of alleles, and scores any allele with it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ebcore.comparison._shifts import expected_counts, likelihoods
from ebcore.comparison.groups import Design, Groups
from ebcore.comparison.variances import learn_background, learn_extra
from ebcore.stats.arrays import Counts, Floats, Singles

# Variances are learnt where chi-squares hold: at this frequency, and with this many reads of the rarer allele.
_COMMON_FREQUENCY, _COMMON_READS = 0.1, 5
# With fewer common alleles, the null's variance is uncertain by over a quarter.
MIN_COMMON = 50
# The least shift, in standard errors of a common allele. Smaller ones cannot be told from a null that is a little off.
_MIN_SHIFT = 2.0
_MAX_SHIFT = 8.0  # in log odds: from 2% to 98%
_NOISES = (1, 2, 4, 8, 16)  # the variance of a site's pools, against that of an ordinary site
# Priors, in alleles. One spread over the shifts keeps a lone strong signal callable, at about Bonferroni's level.
_NULL_PRIOR, _SHIFT_PRIOR, _NOISE_PRIOR = 10.0, 1.0, 1.0
_ROUNDS, _EM_STEPS = 2, 100
_Z95 = 1.959964


@dataclass(frozen=True)
class Differences:
    """A row for each allele."""

    groups: Groups
    lfdr: Floats
    interval: Floats  # the two ends of a 95% interval for the second group's frequency less the first's


@dataclass(frozen=True)
class ComparisonFit:
    design: Design
    extra: Floats  # by group
    learnt_background: float  # whether or not the null has it
    is_empirical: bool
    shifts: Floats
    noises: Floats
    prior: Floats  # noises x (no shift, and each shift)

    @property
    def background(self) -> float:
        return self.learnt_background * self.is_empirical

    @property
    def unexplained(self) -> float:
        """The background, where it may be the pools' own noise: a group of one pool cannot show that."""
        return 0.0 if self.design.replicated.all() else self.background

    def effective_sizes(self) -> Floats:
        """Infinite for a pool of unknown size that shows no noise beyond its reads'; NaN for one that is left out."""
        alone = self.unexplained * ~self.design.replicated.any()
        with np.errstate(divide="ignore"):
            sizes = 1 / self.design.excess(self.extra + (1 - self.extra) * alone)
        return np.where(self.design.sides < 0, np.nan, sizes)

    def likelihoods(self, groups: Groups) -> Singles:
        shape = groups.size_with(self.background), groups.smoothness(self.background)
        return likelihoods(groups.frequency, *shape, groups.deviance, groups.freedom, self.shifts, self.noises)

    def posterior(self, groups: Groups) -> tuple[Floats, Floats]:
        """Each allele's chance of each noise: with no shift, and in all."""
        likelihood = self.likelihoods(groups)
        joint = np.einsum("ank,nk->an", likelihood, self.prior)
        total = joint.sum(axis=1, keepdims=True)
        return likelihood[..., 0] * self.prior[:, 0] / total, joint / total

    def differences(self, alt: Counts, depth: Counts) -> Differences:
        groups = self.design.sum_up(alt, depth, self.extra)
        null, by_noise = self.posterior(groups)
        size = groups.size_with(self.unexplained) / (by_noise * self.noises).sum(axis=1, keepdims=True)
        return Differences(groups, np.minimum(null.sum(axis=1), 1), _newcombe(groups.frequency, size))


def is_common(design: Design, alt: Counts, depth: Counts) -> NDArray[np.bool_]:
    carriers, reads = (design.by_group(counts).sum(axis=1) for counts in (alt, depth))
    return np.minimum(carriers, reads - carriers) >= np.maximum(_COMMON_FREQUENCY * reads, _COMMON_READS)


def fit_comparison(design: Design, alt: Counts, depth: Counts, is_empirical: bool) -> ComparisonFit:
    """The variances are learnt again once the mixture has shown which alleles are shifted or noisy."""
    common = is_common(design, alt, depth)
    # Only replicates can tell a noisy site from a shifted one.
    noises = np.array(_NOISES if design.replicated.any() else _NOISES[:1], np.float64)
    is_plain = is_quiet = np.ones(common.sum())
    for _ in range(_ROUNDS):
        extra = learn_extra(design, alt[common], depth[common], is_quiet)
        groups = design.sum_up(alt, depth, extra)
        background = learn_background(groups[common], is_plain)
        shifts = _shifts(groups[common], background * is_empirical)
        fit = ComparisonFit(design, extra, background, is_empirical, shifts, noises, np.zeros(0))
        fit = replace(fit, prior=_learn_prior(fit.likelihoods(groups)))
        null, by_noise = fit.posterior(groups[common])
        # A null from the replicates would explain the background away as shifts.
        is_plain, is_quiet = (null if is_empirical else by_noise)[:, 0], by_noise[:, 0]
    return fit


def _shifts(common: Groups, background: float) -> Floats:
    """Each is the root of 2 times the last."""
    least = _MIN_SHIFT * np.median(np.sqrt((4 / common.size_with(background)).sum(axis=1)))
    return least * 2 ** (np.arange(max(2 * np.log2(_MAX_SHIFT / least), 0) + 1) / 2)


def _learn_prior(likelihood: Singles) -> Floats:
    """EM, with noise and shift independent. It starts from few shifts, so that stopping early errs on the safe side."""
    _, noises, shifts = likelihood.shape
    noise_prior = np.full(noises, _NOISE_PRIOR / noises)
    shift_prior = np.append(_NULL_PRIOR, np.full(shifts - 1, _SHIFT_PRIOR / (shifts - 1)))
    by_noise, by_shift = 0.25 ** np.arange(noises), np.append(99.0, np.full(shifts - 1, 1 / (shifts - 1)))
    for _ in range(_EM_STEPS):
        counts = expected_counts(likelihood, np.outer(by_noise, by_shift))
        by_noise, by_shift = counts.sum(axis=1) + noise_prior, counts.sum(axis=0) + shift_prior
    return np.outer(by_noise / by_noise.sum(), by_shift / by_shift.sum())


def _newcombe(frequency: Floats, size: Floats) -> Floats:
    """The interval of a difference, from Wilson's intervals of its two terms."""
    pull = _Z95**2 / size
    centre = (frequency + pull / 2) / (1 + pull)
    half_width = np.sqrt(pull * frequency * (1 - frequency) + pull**2 / 4) / (1 + pull)
    below, above = frequency - centre + half_width, centre + half_width - frequency
    difference = frequency[:, 1] - frequency[:, 0]
    return difference[:, None] + np.column_stack(
        [-np.hypot(below[:, 1], above[:, 0]), np.hypot(above[:, 1], below[:, 0])]
    )
