"""One error rate for all reads, estimated from the counts that are being tested.

The plain fraction of mismatches will not do: it includes the variants, and the paper's first moment is exactly the
excess of that fraction over the error rate. So the paper's model is fitted, error rate and all, to the counts of single
pools. Those collapse into a small histogram, and common or fixed variants go to the varying group at no cost.
"""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from ebcore.options.values import check_error_rate
from ebcore.paper._loops import LikelihoodRatio, likeliest_fraction, null_posterior
from ebcore.paper.prior import bracket_log_a, min_fraction, min_log_a
from ebcore.stats.arrays import Counts, Floats, distinct_counts

PAPER_ERROR_RATE = 0.01
# Errors are what most sites show. Without this bound, uneven errors could pass for rare variants at every site.
MAX_VARYING = 0.5
# A read that is wrong more often than right is no longer a sequencing error.
MAX_VALUE = 0.5
# Jeffreys' half a read keeps the estimate above zero.
PSEUDO_ERRORS = 0.5
# With fewer errors, the estimate's own standard error is above a tenth of it.
ENOUGH_ERRORS = 100


def resolve_error_rate(
    alt: Counts, depth: Counts, haploids: Sequence[int], weights: Floats, given: float | None
) -> tuple[float, list[str]]:
    """The given chance that a base is read as any other, or else its estimate; and warnings."""
    if given is not None:
        return check_error_rate(given), []
    histogram = _Histogram(alt, depth, haploids, weights)
    reads = float((histogram.weights * histogram.depth).sum())
    if reads == 0:
        return PAPER_ERROR_RATE, [f"There are no reads to estimate the error rate from; {PAPER_ERROR_RATE} is used."]
    error_rate, pi1 = _maximise(histogram, haploids)
    warnings = []
    if pi1 >= MAX_VARYING or error_rate >= MAX_VALUE:
        warnings.append(
            f"Half of the sites or more seem to vary, so the estimated error rate, {error_rate:.3g}, is unreliable. "
            "Include the sites that do not vary, or give the error rate."
        )
    elif reads * error_rate / 3 < ENOUGH_ERRORS:
        warnings.append(
            f"The estimated error rate, {error_rate:.3g}, rests on fewer than {ENOUGH_ERRORS} wrong bases. "
            "Give the error rate if you know it."
        )
    return error_rate, warnings


class _Histogram:
    """The distinct (pool size, alt, depth) of the input, each with its total weight."""

    def __init__(self, alt: Counts, depth: Counts, haploids: Sequence[int], weights: Floats) -> None:
        self.groups: list[tuple[int, Counts, Counts]] = []
        totals = []
        for size in sorted(set(haploids)):
            pools = np.equal(haploids, size)
            alts, depths, places = distinct_counts(alt.compress(pools, 1).ravel(), depth.compress(pools, 1).ravel())
            self.groups.append((size, alts[:, None], depths[:, None]))
            totals.append(np.bincount(places, np.repeat(weights, pools.sum())))
        self.weights = np.concatenate(totals, dtype=np.float64)
        self.alt = np.concatenate([alts[:, 0] for _, alts, _ in self.groups], dtype=np.float64)
        self.depth = np.concatenate([depths[:, 0] for _, _, depths in self.groups], dtype=np.float64)

    def profile(self, error_rate: float, a: float) -> tuple[Floats, float, float]:
        """The log likelihood ratios, the likeliest pi1, and the log likelihood there."""
        ratios = np.concatenate([LikelihoodRatio([n], a, error_rate).log(x, k) for n, x, k in self.groups])
        pi1, gain = likeliest_fraction(ratios, self.weights, MAX_VARYING, min_fraction(self.weights), MAX_VARYING)
        wrong, reads = self.totals(self.weights)
        return ratios, pi1, gain + wrong * math.log(error_rate / 3) + (reads - wrong) * math.log1p(-error_rate / 3)

    def totals(self, weights: Floats) -> tuple[float, float]:
        """Reads that show the allele, and all reads."""
        return float((weights * self.alt).sum()) + PSEUDO_ERRORS, float((weights * self.depth).sum()) + 1

    def mismatch_rate(self, weights: Floats) -> float:
        wrong, reads = self.totals(weights)
        return min(3 * wrong / reads, MAX_VALUE)


def _maximise(histogram: _Histogram, haploids: Sequence[int]) -> tuple[float, float]:
    # The peak is narrow, so get near it first: from the fraction of all mismatches, shed the clear variants in rounds.
    start = histogram.mismatch_rate(histogram.weights)
    while True:
        ratios, pi1, _ = histogram.profile(start, 1.0)
        last, start = start, histogram.mismatch_rate(histogram.weights * null_posterior(ratios, pi1))
        if start > 0.99 * last:
            break
    _, log_a, _ = bracket_log_a(lambda log_a: -histogram.profile(start, math.exp(log_a))[2], haploids)

    # The search is unbounded and the point is clipped, because a simplex pressed against a bound goes flat.
    def unpack(point: Floats) -> tuple[float, float]:
        error_rate = min(start * math.exp(point[0]), MAX_VALUE)
        return error_rate, math.exp(min(max(point[1], min_log_a(haploids)), 0))

    simplex = [[0, log_a], [-0.01, log_a], [0, log_a + (0.5 if log_a < -0.5 else -0.5)]]
    # A log likelihood within 0.001 of the peak is within a twentieth of a standard error of it.
    options = {"initial_simplex": simplex, "fatol": 1e-3, "xatol": 0.01, "maxfev": 200}
    best = scipy.optimize.minimize(
        lambda x: -histogram.profile(*unpack(x))[2], simplex[0], method="Nelder-Mead", options=options
    )
    error_rate, a = unpack(best.x)
    return error_rate, histogram.profile(error_rate, a)[1]
