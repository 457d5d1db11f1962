"""Tests whether one group has more copies of a gene's rare alleles: (B2) of docs/methods.md.

A gene is handed to the model of two groups as if it were one very rare allele, whose shift is the log of its ratio.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy
from numpy.typing import NDArray

from ebcore.comparison.groups import Design, Groups
from ebcore.comparison.mixture import Mixture
from ebcore.comparison.scored import Z95
from ebcore.comparison.variances import UNEVENNESS, learn_scale
from ebcore.inputs.genes import Stretch
from ebcore.stats.arrays import Floats
from ebcore.stats.fdr import stepup

# That allele has this frequency at most, so that its odds are its frequency; and reads without noise.
_TOP_FREQUENCY, _DEPTH = 0.01, 4e9
_EVEN_GENES = 2.0  # imagined ones with a ratio of 1; so few that twenty true ones decide, and enough that one does not
_MAX_LOG_RATIO = 5.0
_ROUNDS = 2


@dataclass(frozen=True)
class ComparedGenes:
    """A row for each gene. One without copies is not tested, and has NaN."""

    genes: tuple[Stretch, ...]
    alleles: NDArray[np.int64]
    copies: Floats  # genes x groups
    ratio: Floats  # of the second group's to the first's, over the usual ratio; and the ends of its 95% interval
    score: Floats
    lfdr: Floats
    qvalue: Floats
    usual_ratio: float = np.nan  # of the copies in a chromosome
    dispersion: float = np.nan  # the variance of a gene's copies, over their mean

    @property
    def is_tested(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.lfdr)


def compare_genes(
    design: Design, mean_depths: Floats, genes: tuple[Stretch, ...], alleles: NDArray[np.int64], copies: Floats
) -> ComparedGenes:
    """`copies` is genes x pools."""
    copies = np.maximum(copies, 0) * design.is_used
    by_group = np.column_stack([copies[:, design.sides == side].sum(axis=1) for side in (0, 1)])
    rows = np.flatnonzero(by_group.any(axis=1))
    ratio, (score, lfdr, qvalue) = np.full((len(genes), 3), np.nan), np.full((3, len(genes)), np.nan)
    result = ComparedGenes(genes, alleles, by_group, ratio, score, lfdr, qvalue)
    if not len(rows):
        return result
    own, plain = copies[rows], np.ones(len(rows))
    # A copy's reads scatter by uneven pooling, and by their own number.
    stated = 1 + UNEVENNESS + float(np.mean(1 / (design.sampling * np.maximum(mean_depths, 1)), where=design.is_used))
    within = _as_groups(design, own, 1, stated)
    scatter_scale = learn_scale(within.deviance, within.freedom, plain)
    for _ in range(_ROUNDS):
        usual_ratio = _usual_ratio(design, own, stated * scatter_scale, plain)
        squares = _signed_roots(_as_groups(design, own, usual_ratio, stated)) ** 2
        dispersion = max(stated * learn_scale(squares, np.ones(1), plain, scatter_scale), 1)
        groups = replace(_as_groups(design, own, usual_ratio, dispersion), deviance=within.deviance / scatter_scale)
        # The least shift is that which the genes with the most copies could show.
        posterior = Mixture.learn(groups, float(np.quantile(_log_ratio_errors(groups), 0.1))).posterior(groups)
        plain = posterior.unshifted[:, 0]
    ratio[rows], score[rows], lfdr[rows] = _ratios(groups, posterior.noise), _signed_roots(groups), posterior.lfdr
    _, qvalue[rows] = stepup(posterior.lfdr, fdr=1)
    return replace(result, usual_ratio=usual_ratio, dispersion=dispersion)


def _as_groups(design: Design, copies: Floats, usual_ratio: float, dispersion: float) -> Groups:
    exposure = np.where(design.sides == 1, usual_ratio, 1) / design.sampling
    exposure *= (copies / exposure).max() / _TOP_FREQUENCY
    alt, depth = np.rint(copies / exposure * _DEPTH).astype(np.uint32), np.full(copies.shape, _DEPTH, np.uint32)
    return replace(design, sampling=dispersion / exposure).sum_up(alt, depth, np.zeros(2))


def _signed_roots(groups: Groups) -> Floats:
    """Of the deviance between the groups, which is nearly normal even for a few copies."""
    seen = groups.frequency * groups.size
    expected = groups.size * (seen.sum(axis=1) / groups.size.sum(axis=1))[:, None]
    deviance = 2 * scipy.special.rel_entr(seen, expected).sum(axis=1)
    return np.asarray(np.sign(seen[:, 1] - expected[:, 1]) * np.sqrt(np.maximum(deviance, 0)))


def _usual_ratio(design: Design, copies: Floats, dispersion: float, weights: Floats) -> float:
    """That at which the genes' quantiles average a half. No single gene can move it far."""
    groups = _as_groups(design, copies, 1, dispersion)
    error = float(np.median(_log_ratio_errors(groups)))

    def surplus(log_ratio: float) -> float:
        change = np.array([1, np.exp(log_ratio)])
        scores = _signed_roots(replace(groups, frequency=groups.frequency / change, size=groups.size * change))
        imagined = _EVEN_GENES * scipy.special.erf(-log_ratio / error / 2**0.5)
        return float((weights * scipy.special.erf(scores / 2**0.5)).sum() + imagined)

    if surplus(-_MAX_LOG_RATIO) * surplus(_MAX_LOG_RATIO) >= 0:  # one group has nearly all copies
        return float(np.exp(np.sign(surplus(0)) * _MAX_LOG_RATIO))
    return float(np.exp(scipy.optimize.brentq(surplus, -_MAX_LOG_RATIO, _MAX_LOG_RATIO, xtol=1e-4)))


def _log_ratio_errors(groups: Groups) -> Floats:
    """Under the null."""
    mean = (groups.frequency * groups.size).sum(axis=1) / groups.size.sum(axis=1)
    return np.asarray(np.sqrt((1 / groups.size).sum(axis=1) / np.maximum(mean, 1e-300)))


def _ratios(groups: Groups, noise: Floats) -> Floats:
    """With half a copy more in each group, so that a ratio and its interval are finite."""
    size = groups.size / noise[:, None]
    seen = groups.frequency * size + size / size.sum(axis=1, keepdims=True)
    log_ratio, reach = np.diff(np.log(seen / size)), Z95 * np.sqrt((1 / seen).sum(axis=1, keepdims=True))
    return np.asarray(np.exp(log_ratio + reach * np.array([0, -1, 1])))
