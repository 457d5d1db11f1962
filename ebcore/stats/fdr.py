"""From local fdrs or p-values to q-values: the lowest target FDR at which each item is called.

The cores take a histogram, as ascending distinct values and their counts, so ties share one q-value.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ebcore.stats.arrays import Floats


def stepup_qvalues(values: ArrayLike, counts: ArrayLike) -> Floats:
    """For each local fdr, the mean local fdr of all items at or below it."""
    lfdr, weights = np.asarray(values, np.float64), np.asarray(counts, np.float64)
    ranks = np.cumsum(weights)
    means = np.divide(np.cumsum(lfdr * weights), ranks, out=lfdr.copy(), where=ranks > 0)
    # Rounding must not lift a mean above its largest term, nor break the order. Leading empty bins have no mean.
    return np.minimum.accumulate(np.minimum(means, lfdr)[::-1])[::-1]


def bh_qvalues(values: ArrayLike, counts: ArrayLike, tests: float) -> Floats:
    """Benjamini and Hochberg's adjusted p-values. Any of the `tests` that are not in `counts` have p = 1."""
    pvalues = np.asarray(values, np.float64)
    ranks = np.cumsum(counts, dtype=np.float64)
    levels = np.divide(pvalues * tests, ranks, out=np.ones_like(pvalues), where=ranks > 0)
    return np.minimum.accumulate(np.minimum(levels, 1)[::-1])[::-1]


def stepup(lfdr: Floats, fdr: float, max_lfdr: float = 1.0) -> tuple[NDArray[np.bool_], Floats]:
    """Which items the paper's step-up rule calls, leaving out those above `max_lfdr`; and each item's q-value."""
    values, places, counts = np.unique(lfdr, return_inverse=True, return_counts=True)
    qvalues = stepup_qvalues(values, counts)[places]
    return (qvalues <= fdr) & (lfdr <= max_lfdr), qvalues


def benjamini_hochberg(pvalues: Floats, fdr: float) -> tuple[NDArray[np.bool_], Floats]:
    """Which items are called, and each item's q-value."""
    # P-values of 1 are often the majority, and need no sorting.
    below = pvalues < 1
    values, places, counts = np.unique(pvalues[below], return_inverse=True, return_counts=True)
    qvalues = np.ones(len(pvalues))
    qvalues[below] = bh_qvalues(values, counts, len(pvalues))[places]
    return qvalues <= fdr, qvalues
