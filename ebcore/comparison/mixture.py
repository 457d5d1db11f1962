"""The mixture of shifts and noises that every design ends in. EM learns its weights from all alleles."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ebcore.comparison._shifts import expected_counts, likelihoods
from ebcore.comparison.groups import DROPOUT_CLASSES, Groups
from ebcore.stats.arrays import Floats, Singles

NOISES = np.array([1.0, 2, 4, 8, 16])  # the variance of a site's pools, against that of an ordinary site
# The least shift, in standard errors of a common allele. Smaller ones cannot be told from a null that is a little off.
_MIN_SHIFT = 2.0
_MAX_SHIFT = 8.0  # in log odds: from 2% to 98%
# Priors, in alleles. One spread over the shifts keeps a lone strong signal callable, at about Bonferroni's level.
_NULL_PRIOR, _SHIFT_PRIOR, _NOISE_PRIOR = 10.0, 1.0, 1.0
_DROPOUT_PRIOR = 10.0  # by which a class of dropout leans on the noises of all alleles
_EM_STEPS = 100


@dataclass(frozen=True)
class Posterior:
    """Alleles x noises."""

    unshifted: Floats  # the chance of that noise, and no shift
    by_noise: Floats

    @property
    def lfdr(self) -> Floats:
        return np.minimum(self.unshifted.sum(axis=1), 1)

    @property
    def noise(self) -> Floats:
        """Its mean."""
        return (self.by_noise * NOISES[: self.by_noise.shape[1]]).sum(axis=1)


@dataclass(frozen=True)
class MixtureWeights:
    """Noise and shift are independent. A site that drops out of many libraries may be noisier in the others."""

    by_noise: Floats  # classes of dropout x noises
    by_shift: Floats  # none, and then each shift
    noisy_fraction: float  # of all alleles

    @classmethod
    def learn(cls, likelihood: Singles, dropout: NDArray[np.uint8]) -> MixtureWeights:
        """EM starts from few shifts, so that stopping early errs on the safe side."""
        _, noises, shifts = likelihood.shape
        parts = {own: likelihood[dropout == own] for own in np.unique(dropout).tolist()}
        shift_prior = np.append(_NULL_PRIOR, np.full(shifts - 1, _SHIFT_PRIOR / (shifts - 1)))
        by_noise = np.tile(0.25 ** np.arange(noises), (DROPOUT_CLASSES, 1))
        by_shift = np.append(99.0, np.full(shifts - 1, 1 / (shifts - 1)))
        counts = np.zeros((DROPOUT_CLASSES, noises, shifts))
        for _ in range(_EM_STEPS):
            for own, part in parts.items():
                counts[own] = expected_counts(part, np.outer(by_noise[own], by_shift))
            overall = counts.sum(axis=(0, 2)) + _NOISE_PRIOR / noises
            overall /= overall.sum()
            by_noise, by_shift = counts.sum(axis=2) + _DROPOUT_PRIOR * overall, counts.sum(axis=(0, 1)) + shift_prior
        return cls(by_noise / by_noise.sum(axis=1, keepdims=True), by_shift / by_shift.sum(), float(overall[1:].sum()))


@dataclass(frozen=True)
class Mixture:
    shifts: Floats  # in log odds, each the root of 2 times the last
    weights: MixtureWeights

    @classmethod
    def learn(cls, groups: Groups, error: float) -> Mixture:
        """`error` is the standard error of a usual shift. Only scatter can tell a noisy site from a shifted one."""
        least = _MIN_SHIFT * error
        shifts = least * 2 ** (np.arange(max(2 * np.log2(_MAX_SHIFT / least), 0) + 1) / 2)
        noises = NOISES if groups.freedom.any() else NOISES[:1]
        return cls(shifts, MixtureWeights.learn(_likelihoods(groups, shifts, noises), groups.dropout))

    @property
    def shifted_fraction(self) -> float:
        return float(self.weights.by_shift[1:].sum())

    def posterior(self, groups: Groups) -> Posterior:
        by_noise, by_shift = self.weights.by_noise[groups.dropout], self.weights.by_shift
        likelihood = _likelihoods(groups, self.shifts, NOISES[: by_noise.shape[1]])
        joint = np.einsum("ank,k->an", likelihood, by_shift) * by_noise
        total = joint.sum(axis=1, keepdims=True)
        return Posterior(likelihood[..., 0] * by_shift[0] * by_noise / total, joint / total)


def error_at_one_half(groups: Groups) -> float:
    """The median standard error of a shift, were these alleles at one half."""
    return float(np.median(np.sqrt((4 / groups.size).sum(axis=1))))


def _likelihoods(groups: Groups, shifts: Floats, noises: Floats) -> Singles:
    return likelihoods(
        groups.frequency, groups.size, groups.smoothness, groups.deviance, groups.freedom, shifts, noises
    )
