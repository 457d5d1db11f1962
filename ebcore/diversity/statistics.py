"""The textbook formulas."""

from __future__ import annotations

import numpy as np
import scipy

from ebcore.inputs.windows import Ints
from ebcore.stats.arrays import Floats

MIN_TAJIMA_SAMPLE = 4  # below it, pi and theta are one and the same


def harmonic(sample_size: int, power: int = 1) -> float:
    return float((1 / np.arange(1, sample_size) ** power).sum())


def projection(carriers: Ints, sample_size: int, is_counted: bool) -> Floats:
    """Carriers in the pool x carriers in a sample of it. The last of `carriers` is the pool's size.

    The sample is drawn without replacement if the pool's chromosomes are counted.
    """
    drawn, have, size = np.arange(sample_size + 1), carriers[:, None], carriers[-1]
    if not is_counted:
        logs = scipy.special.xlogy(drawn, have / size) + scipy.special.xlog1py(sample_size - drawn, -have / size)
        return np.asarray(np.exp(_log_choose(sample_size, drawn) + logs))
    if sample_size > size:
        return np.zeros((len(carriers), len(drawn)))
    logs = _log_choose(have, drawn) + _log_choose(size - have, sample_size - drawn)
    return np.asarray(np.exp(logs - _log_choose(size, sample_size)))


def tajima_d(pi: Floats, theta: Floats, sites: Ints, sample_size: int) -> Floats:
    """From values for each site. NaN where not even one site is expected to vary in the sample."""
    n, a, b = sample_size, harmonic(sample_size), harmonic(sample_size, 2)
    varying = theta * a * sites
    varying = np.where((varying >= 1) & (n >= MIN_TAJIMA_SAMPLE), varying, np.nan)
    linear = ((n + 1) / (3 * (n - 1)) - 1 / a) / a
    square = (2 * (n * n + n + 3) / (9 * n * (n - 1)) - (n + 2) / (a * n) + b / a**2) / (a * a + b)
    return np.asarray((pi - theta) * sites / np.sqrt(linear * varying + square * varying * (varying - 1)))


def ratio(top: Floats | Ints, bottom: Floats | Ints) -> Floats:
    """NaN where there is nothing to divide by."""
    return np.asarray(top / np.where(bottom > 0, bottom, np.nan))


def _log_choose(total: Ints | int, chosen: Ints | int) -> Floats:
    gammaln = scipy.special.gammaln
    return np.asarray(gammaln(total + 1) - gammaln(chosen + 1) - gammaln(np.subtract(total, chosen) + 1))
