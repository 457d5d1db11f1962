"""Fits a regression to a sample of alleles, and scores any allele with it.

A slope becomes two weighted groups, which the mixture of two groups then judges. Without a slope, the scatter is
tested.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from ebcore.comparison.covariance import learn_covariance
from ebcore.comparison.groups import Groups
from ebcore.comparison.mixture import NOISES, Mixture, MixtureWeights, error_at_one_half
from ebcore.comparison.regression import Regression
from ebcore.comparison.scored import Z95, Scored
from ebcore.comparison.variances import learn_scale
from ebcore.stats.arrays import Counts, Floats, Singles

Facts = NDArray[np.void]

_ROUNDS = 6  # with fewer, the covariance swallows a signal that follows the column only roughly
# Drift is twice as strong on an X chromosome or where recombination is rare, so that much is no outlier.
_MAX_NEUTRAL_NOISE = 2
_MIN_LOG_LIKELIHOOD = -80  # single precision holds it


@dataclass(frozen=True)
class SlopeFit:
    design: Regression
    covariance: Floats
    scatter_scale: float
    slope_scale: float  # the empirical null: a slope's variance, over what the covariance gives
    mixture: Mixture

    @classmethod
    def learn(
        cls, design: Regression, covariance: Floats, scatter_scale: float, facts: Facts, depth: Counts, common: Floats
    ) -> SlopeFit:
        groups = _as_groups(facts, design.dropout(depth), scatter_scale, 1)
        squares = np.diff(2 * np.arcsin(np.sqrt(groups.frequency)))[:, 0] ** 2 / (1 / groups.size).sum(axis=1)
        slope_scale = learn_scale(squares, np.ones(1), common)  # weights from the last round would feed on themselves
        groups = _as_groups(facts, groups.dropout, scatter_scale, slope_scale)
        error = error_at_one_half(groups[common > 0] if common.any() else groups)
        return cls(design, covariance, scatter_scale, slope_scale, Mixture.learn(groups, error))

    def chance_of_plain(self, facts: Facts, depth: Counts) -> Floats:
        """That an allele has no slope, and ordinary noise."""
        return self.mixture.posterior(self._groups(facts, depth)).unshifted[:, 0]

    def score(self, alt: Counts, depth: Counts) -> Scored:
        """The effect is the change of the log odds for one unit of the column."""
        design = self.design
        facts = design.regress(alt, depth, self.covariance, with_slopes=True)
        groups = self._groups(facts, depth)
        posterior = self.mixture.posterior(groups)
        reach = Z95 * facts["slope_error"] * np.sqrt(self.slope_scale * posterior.noise)
        effect = (facts["slope"][:, None] + np.outer(reach, (0, -1, 1))) / design.values[-1, design.is_used].std()
        return Scored(design.by_group(depth), facts["mean"][:, None], effect, groups.scores(), posterior.lfdr)

    def _groups(self, facts: Facts, depth: Counts) -> Groups:
        return _as_groups(facts, self.design.dropout(depth), self.scatter_scale, self.slope_scale)


@dataclass(frozen=True)
class OutlierFit:
    design: Regression
    covariance: Floats
    scatter_scale: float
    by_noise: Floats

    @classmethod
    def learn(
        cls, design: Regression, covariance: Floats, scatter_scale: float, facts: Facts, depth: Counts, common: Floats
    ) -> OutlierFit:
        """The noises take the place of the shifts, with the same prior against them."""
        likelihood = _noise_likelihoods(facts, scatter_scale)[:, None]
        return cls(design, covariance, scatter_scale, MixtureWeights.learn(likelihood, design.dropout(depth)).by_shift)

    @property
    def outlier_fraction(self) -> float:
        return float(self.by_noise[NOISES > _MAX_NEUTRAL_NOISE].sum())

    def chance_of_plain(self, facts: Facts, depth: Counts) -> Floats:
        return self._posterior(facts)[:, 0]

    def score(self, alt: Counts, depth: Counts) -> Scored:
        """The effect is the allele's variance among the pools, over the usual."""
        facts = self.design.regress(alt, depth, self.covariance)
        scatter, freedom = facts["scatter"] / self.scatter_scale, facts["freedom"]
        degrees = np.arange(1, depth.shape[1])
        divisors = np.column_stack([degrees, *(scipy.special.chdtri(degrees, tail) for tail in (0.025, 0.975))])
        effect = scatter[:, None] / divisors[freedom.astype(np.intp) - 1]
        score = (np.cbrt(scatter / freedom) - 1 + 2 / (9 * freedom)) * np.sqrt(4.5 * freedom)  # Wilson and Hilferty
        lfdr = np.minimum(self._posterior(facts)[:, NOISES <= _MAX_NEUTRAL_NOISE].sum(axis=1), 1)
        return Scored(self.design.by_group(depth), facts["mean"][:, None], effect, score, lfdr)

    def _posterior(self, facts: Facts) -> Floats:
        joint = _noise_likelihoods(facts, self.scatter_scale) * self.by_noise
        return np.asarray(joint / joint.sum(axis=1, keepdims=True))


def fit_regression(design: Regression, alt: Counts, depth: Counts) -> tuple[SlopeFit | OutlierFit, Floats]:
    """The fit, and each allele's chance of being plain. Only the last round looks at the rare alleles."""
    is_common = design.is_common(alt, depth)
    common_alt, common_depth, plain = alt[is_common], depth[is_common], np.ones(len(alt))
    early_rounds = [is_common] * (_ROUNDS - 1) if is_common.any() else []
    for rows in [*early_rounds, np.ones(len(alt), bool)]:
        covariance = learn_covariance(design, common_alt, common_depth, plain[is_common])
        facts, common = design.regress(alt[rows], depth[rows], covariance), is_common[rows].astype(np.float64)
        scatter_scale = learn_scale(facts["scatter"], facts["freedom"] * common, plain[rows])
        learn = SlopeFit.learn if design.names else OutlierFit.learn
        fit = learn(design, covariance, scatter_scale, facts, depth[rows], common)
        plain[rows] = fit.chance_of_plain(facts, depth[rows])
    return fit, plain


def _as_groups(facts: Facts, dropout: NDArray[np.uint8], scatter_scale: float, slope_scale: float) -> Groups:
    variance = facts["read_noise"] + facts["pool_noise"] + np.maximum(facts["drift"], 0)[:, None] / 2
    return Groups(
        frequency=facts["frequency"].copy(),
        size=1 / (slope_scale * variance),
        read_fraction=facts["read_noise"] / variance,
        pool_fraction=facts["pool_noise"] / variance,
        deviance=facts["scatter"] / scatter_scale,
        freedom=facts["freedom"].copy(),
        dropout=dropout,
    )


def _noise_likelihoods(facts: Facts, scatter_scale: float) -> Singles:
    logs = -np.outer(facts["scatter"] / scatter_scale, 0.5 / NOISES) - np.outer(facts["freedom"], np.log(NOISES) / 2)
    return np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), _MIN_LOG_LIKELIHOOD)).astype(np.float32)
