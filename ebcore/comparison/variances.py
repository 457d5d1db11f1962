"""Learns how much pools scatter within their groups, and how much the groups differ everywhere.

Each estimate also hears a few imagined alleles that follow the defaults, and a small study leans on those.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy

from ebcore.comparison.groups import Design, Groups
from ebcore.stats.arrays import Counts, Floats

DEFAULT_ALLELES = 10.0  # imagined ones; as few true ones give a variance only to within a half
UNEVENNESS = 0.25  # the variance of an individual's part of a pool, over its mean squared: parts that differ by half
_UNKNOWN_HAPLOIDS = 200  # the molecules that a library starts from, in effect
_MAX_VARIANCE = 0.99  # at 1 a pool would count as one chromosome, whatever its reads
_INFORMATIVE_READS = 20  # from about here on, a pool of ordinary size is as noisy as its reads
_OUTLIER = 4.0  # standard deviations
_MAX_LOG_SCALE = 20.0


def default_extra(sampling: Floats) -> Floats:
    """By pool, the variance beyond that of its size and reads, over p(1-p)."""
    return np.where(sampling > 0, UNEVENNESS * sampling * (1 - sampling), 1 / _UNKNOWN_HAPLOIDS)


def learn_extra(design: Design, alt: Counts, depth: Counts, weights: Floats) -> Floats:
    """Each group's variance beyond that of its pools' sizes and reads; 0 for a group of one pool."""
    unpaired = design.unpaired()
    stated, usual = design.sampling + 1 / np.maximum(depth.mean(axis=0), 1), default_extra(design.sampling)

    def scatter_at(design: Design, extra: Floats, part: int, weights: Floats) -> float:
        extra, pools = np.clip(extra, 0, _MAX_VARIANCE), design.sides == part if part < 2 else design.is_used
        squares, freedom = design.pearson(alt, depth, extra)
        imagined = np.mean(((stated + usual) / (stated + extra[design.sides]))[pools] - 1)
        return _mean_surplus(squares[:, part], freedom[:, part], weights) + DEFAULT_ALLELES * float(imagined)

    def within(side: int) -> float:
        # It takes two reads of a second pool to show any noise beyond that of the reads.
        second = np.sort(depth[:, design.sides == side], axis=1)[:, -2].astype(np.float64)
        telling = weights * np.maximum(second - 1, 0) / (second + _INFORMATIVE_READS)
        return _least_that_fits(lambda extra: scatter_at(unpaired, np.full(2, extra), side, telling))

    extra = np.array([within(side) if design.replicated[side] else 0.0 for side in (0, 1)])
    if not design.is_paired:
        return extra
    # What the two pools of a pair share is no noise in their difference, and comes off both groups alike.
    gap = extra - extra.max()
    return np.maximum(gap + _least_that_fits(lambda higher: scatter_at(design, gap + higher, 2, weights)), 0)


def learn_background(groups: Groups, weights: Floats, usual: float) -> float:
    """Efron's empirical null, as the variance by which each group strays from their common frequency."""
    variance = float(np.median(1 / groups.size))

    def surplus(background: float) -> float:
        squares = groups.with_background(background).scores() ** 2
        return _quantile_surplus(squares, np.ones(1), weights, (variance + usual) / (variance + background))

    return _least_that_fits(surplus)


def learn_scale(squares: Floats, freedom: Floats, weights: Floats, usual: float = 1.0) -> float:
    """The factor by which these chi-squares are too large."""
    is_telling = (freedom > 0) & (weights > 0)
    squares, freedom, weights = (values[is_telling] for values in np.broadcast_arrays(squares, freedom, weights))
    if not len(squares):
        return usual

    def surplus(log_scale: float) -> float:
        return _quantile_surplus(squares / np.exp(log_scale), freedom, weights, usual / np.exp(log_scale))

    if surplus(-_MAX_LOG_SCALE) <= 0 or surplus(_MAX_LOG_SCALE) >= 0:  # most of them are 0, or beyond all bounds
        return usual
    return float(np.exp(scipy.optimize.brentq(surplus, -_MAX_LOG_SCALE, _MAX_LOG_SCALE, xtol=1e-3)))


def _quantile_surplus(squares: Floats, freedom: Floats, weights: Floats, imagined_scale: float) -> float:
    """How far the mean quantile lies above a half. True differences cannot move that far, as they would a mean."""
    shape = freedom.mean() / 2
    imagined = scipy.special.betainc(shape, shape, imagined_scale / (1 + imagined_scale))
    return float((weights * (scipy.special.chdtr(freedom, squares) - 0.5)).sum() + DEFAULT_ALLELES * (imagined - 0.5))


def _mean_surplus(squares: Floats, freedom: Floats, weights: Floats) -> float:
    """Over that of chi-squares, with outliers cut back. Few reads leave the mean right, and not the quantiles."""
    squares, freedom, weights = (values[freedom > 0] for values in (squares, freedom, weights))
    cap = freedom + _OUTLIER * np.sqrt(2 * freedom)
    expected = freedom * scipy.special.chdtr(freedom + 2, cap) + cap * (1 - scipy.special.chdtr(freedom, cap))
    return float((weights * (np.minimum(squares, cap) - expected)).sum())


def _least_that_fits(surplus: Callable[[float], float]) -> float:
    if surplus(0) <= 0:
        return 0.0
    if surplus(_MAX_VARIANCE) >= 0:
        return _MAX_VARIANCE
    # On the scale of roots the surplus is nearly straight, so that few steps are needed.
    return float(scipy.optimize.brentq(lambda root: surplus(root**2), 0, _MAX_VARIANCE**0.5, xtol=1e-5, rtol=1e-3) ** 2)
