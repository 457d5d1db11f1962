"""Learns how much pools scatter within their groups, and how much the groups differ everywhere."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy

from ebcore.comparison.groups import Design, Groups
from ebcore.stats.arrays import Counts, Floats

_MAX_VARIANCE = 0.99  # at 1 a pool would count as one chromosome, whatever its reads
_INFORMATIVE_READS = 20  # from about here on, a pool of ordinary size is as noisy as its reads
_OUTLIER = 4.0  # standard deviations


def learn_extra(design: Design, alt: Counts, depth: Counts, weights: Floats) -> Floats:
    """Each group's variance beyond that of its pools' sizes and reads; 0 for a group of one pool."""
    unpaired = design.unpaired()

    def scatter_at(design: Design, extra: Floats, part: int, weights: Floats) -> float:
        groups = design.sum_up(alt, depth, np.clip(extra, 0, _MAX_VARIANCE))
        return _mean_surplus(groups.pearson[:, part], groups.pearson_freedom[:, part], weights)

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


def learn_background(groups: Groups, weights: Floats) -> float:
    """Efron's empirical null, as the variance by which each group strays from their common frequency."""

    def surplus(background: float) -> float:
        """How far the mean quantile lies above a half. True differences cannot move that far, as they would a mean."""
        return float((weights * (scipy.special.chdtr(1, groups.scores(background) ** 2) - 0.5)).sum())

    return _least_that_fits(surplus)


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
