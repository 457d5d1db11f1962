"""The paper's prior, and its two estimators."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from ebcore.options.values import check_number
from ebcore.paper._loops import LikelihoodRatio, likeliest_fraction, moment_sums
from ebcore.stats.arrays import Counts, Floats


@dataclass(frozen=True)
class UniformPrior:
    """A fraction `pi1` of sites vary, and there each pool draws the allele's frequency from Uniform(0, `a`)."""

    pi1: float
    a: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "pi1", check_number("pi1 (the fraction of sites that vary)", self.pi1))
        object.__setattr__(self, "a", check_number("a (the highest allele frequency)", self.a, closed=True))


# What the paper puts in place of a negative estimate.
FALLBACK = UniformPrior(pi1=0.001, a=0.01)


def moment_prior(
    alt: Counts, depth: Counts, haploids: Sequence[int], weights: Floats, error_rate: float
) -> tuple[UniformPrior | None, list[str]]:
    """The paper's truncated moment estimate, or None where the moments have no answer; and warnings."""
    covered, fractions, paired, squares, inverses, distinct = moment_sums(
        alt, depth, np.array(haploids, float), weights
    )
    if distinct == 0:
        return None, ["The moment estimator needs a pool of two or more haploids with two or more reads at a site."]
    miscall = error_rate / 3
    gain = 1 - 4 * miscall
    inverse = inverses / paired
    m1 = fractions / covered - miscall
    noise = miscall * (miscall + 2 * m1) * (1 + inverse) + (miscall * (1 - miscall) + (1 - 2 * miscall) * m1) * inverse
    m2 = (squares / paired - noise) / gain**2
    # The chance that two reads come from different haploids: the paper's (N - 1) / N, averaged over pools.
    apart = distinct / paired
    a = 1.5 * (gain * m2 - (1 - apart) * m1) / (m1 * apart) if m1 else 0.0

    warnings = []
    if a > 1:
        warnings.append(f"The moment estimate of the highest allele frequency (a) was {a:.3g}; 1 is used instead.")
        a = 1.0
    pi1 = 2 * m1 / (gain * a) if a else 0.0
    if pi1 >= 1:
        # Cutting it to 1 would call every site, even those without a read.
        return None, [
            f"The moment estimate of the fraction of sites that vary (pi1) was {pi1:.3g}, which is not below 1."
        ]
    if a <= 0:
        warnings.append(_replaced("the highest allele frequency (a)", a, FALLBACK.a))
        a = FALLBACK.a
    if pi1 <= 0:
        warnings.append(_replaced("the fraction of sites that vary (pi1)", pi1, FALLBACK.pi1))
        pi1 = FALLBACK.pi1
    return UniformPrior(pi1, a), warnings


def _replaced(name: str, estimate: float, constant: float) -> str:
    return (
        f"The moment estimate of {name} was {estimate:.3g}; the paper's constant {constant} is used instead, "
        "so the false discovery rate may be off. The likelihood estimator needs no such constant."
    )


def likelihood_prior(
    alt: Counts, depth: Counts, haploids: Sequence[int], weights: Floats, error_rate: float
) -> tuple[UniformPrior, list[str]]:
    """The prior of greatest marginal likelihood, and warnings.

    The likelihood counts one more site, known not to vary. Where only the product of pi1 and a is determined, that
    picks the smaller pi1, and it keeps a small input from reaching pi1 = 1, at which every site is called.
    """
    low = min_fraction(weights)
    tried: list[tuple[float, float, float]] = []

    def loss(log_a: float) -> float:
        a = math.exp(log_a)
        ratios = LikelihoodRatio(haploids, a, error_rate).log(alt, depth)
        # The product of pi1 and a changes little from one a to the next.
        start = tried[-1][1] * tried[-1][2] / a if tried else FALLBACK.pi1
        pi1, likelihood = likeliest_fraction(ratios, weights, min(start, 0.5), low, 1 - low)
        tried.append((likelihood, pi1, a))
        return -likelihood

    # One per cent in a moves the local fdr far less than the sampling error of a does.
    scipy.optimize.minimize_scalar(
        loss, bounds=bracket_log_a(loss, haploids)[::2], method="bounded", options={"xatol": 0.01}
    )
    _, pi1, a = max(tried)
    warnings = []
    if pi1 <= low:
        warnings.append(
            f"The counts show next to no variants; the fraction of sites that vary (pi1) is set to {low:.3g}."
        )
    return UniformPrior(pi1, a), warnings


def min_fraction(weights: Floats) -> float:
    """The rule of succession: the chance that a site varies when none seen so far did."""
    return 1 / (float(weights.sum()) + 2)


def min_log_a(haploids: Sequence[int]) -> float:
    """Below this, under 1 in 500 varying sites has a second carrier, and without those a cannot be told from pi1."""
    return math.log(0.1 / sum(haploids))


def bracket_log_a(loss: Callable[[float], float], haploids: Sequence[int]) -> tuple[float, float, float]:
    """The best log(a) on a coarse grid, between its neighbours. Rare and common variants can each make a peak."""
    least = min_log_a(haploids)
    grid = np.linspace(0, least, math.ceil(-least / math.log(4)) + 1).tolist()
    best = int(np.argmin([loss(log_a) for log_a in grid]))
    return grid[min(best + 1, len(grid) - 1)], grid[best], grid[max(best - 1, 0)]
