"""Learns how much pools scatter within their groups, and how much the groups differ everywhere."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtr

from ebcore.models.arrays import Counts, Floats
from ebcore.models.comparison.groups import Design, Groups

_MOST_VARIANCE = 0.99  # at 1 a pool would count as one chromosome, whatever its reads


def learn_extra(design: Design, alt: Counts, depth: Counts, weights: Floats) -> Floats:
    """Each group's variance beyond that of its pools' sizes and reads; 0 for a group of one pool."""
    unpaired = design.unpaired()

    def scatter_at(design: Design, extra: Floats, part: int) -> float:
        groups = design.sum_up(alt, depth, np.clip(extra, 0, _MOST_VARIANCE))
        return _surplus(groups.pearson[:, part], groups.pearson_freedom[:, part], weights)

    def within(side: int) -> float:
        return _least_that_fits(lambda extra: scatter_at(unpaired, np.full(2, extra), side))

    extra = np.array([within(side) if design.replicated[side] else 0.0 for side in (0, 1)])
    if not design.is_paired:
        return extra
    # What the two pools of a pair share is no noise in their difference, and comes off both groups alike.
    gap = extra - extra.max()
    return np.maximum(gap + _least_that_fits(lambda higher: scatter_at(design, gap + higher, 2)), 0)


def learn_background(groups: Groups, weights: Floats) -> float:
    """Efron's empirical null, as the variance by which each group strays from their common frequency."""
    return _least_that_fits(lambda background: _surplus(groups.scores(background) ** 2, np.ones(len(weights)), weights))


def _surplus(squares: Floats, freedom: Floats, weights: Floats) -> float:
    """How far the mean quantile of chi-squares lies above a half. Unlike their mean, no outlier can move it far."""
    told = freedom > 0
    return float((weights[told] * (chdtr(freedom[told], squares[told]) - 0.5)).sum())


def _least_that_fits(surplus: Callable[[float], float]) -> float:
    if surplus(0) <= 0:
        return 0.0
    if surplus(_MOST_VARIANCE) >= 0:
        return _MOST_VARIANCE
    # On the scale of roots the surplus is nearly straight, so that few steps are needed.
    return float(brentq(lambda root: surplus(root**2), 0, _MOST_VARIANCE**0.5, xtol=1e-5, rtol=1e-3) ** 2)
