"""The base rates from which the fit starts. From rates that are too low, EM would take every error for a variant."""

from __future__ import annotations

import numpy as np

from ebcore.alleles._candidate_scan import ERROR_LIKE_FRACTION
from ebcore.alleles._layout import SNV_CONTEXTS
from ebcore.alleles.table import AlleleTable
from ebcore.calling.base_rates import BaseRates
from ebcore.stats.arrays import Floats, weighted_median

_MAX_STUTTER = 0.35  # of a site's reads; beyond it, an indel is more likely a variant than an error on any platform
_MAX_MISREAD = 0.15  # no sequencer gives one wrong base more often, so a file of variants is not taken for noise
_MIN_SNVS = 200  # among fewer, the median one may well be a variant
_ABOVE_MEDIAN = 3  # alleles up to this many times the usual fraction are taken for errors
_DAMPED_STEPS, _SHEDDING_STEPS = 3, 3


def starting_rates(
    rates: BaseRates, sample: AlleleTable, stands_for: Floats, reads: Floats, depth: Floats, snvs_too: bool
) -> BaseRates:
    """Indels start from all that could be errors, rare variants included, and shed those that stand out from the rest.

    The first rates of SNVs count only alleles with few reads. Most alleles do not vary, so if the median one has more
    than that, the reads are noisy.
    """
    depth = np.maximum(depth, 1)
    fraction, snvs = reads / depth, np.flatnonzero(sample.alleles["context"] < SNV_CONTEXTS)
    if snvs_too and stands_for[snvs].sum() >= _MIN_SNVS:
        median = weighted_median(fraction[snvs], stands_for[snvs])
        highest = np.clip(_ABOVE_MEDIAN * median, ERROR_LIKE_FRACTION, _MAX_MISREAD) + 1 / depth
        if median >= ERROR_LIKE_FRACTION / 4:
            for _ in range(_DAMPED_STEPS):
                rates = rates.refitted(sample, stands_for * (fraction <= highest), np.zeros(len(sample)))
    is_error = fraction <= _MAX_STUTTER + 1 / depth
    for _ in range(_SHEDDING_STEPS):
        rates = rates.with_indels(sample, stands_for * is_error)
        expected = np.einsum("ap,pa->a", sample.depth, rates.mean[:, 0, sample.alleles["context"]])
        is_error &= reads <= _ABOVE_MEDIAN * expected + 2 * np.sqrt(expected) + 1
    return rates
