"""The paper's two rivals. Both test each pool against the error rate, and differ in how they combine the pools."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from ebcore.options.values import check_choice, check_haploids
from ebcore.paper.error_rate import resolve_error_rate
from ebcore.stats.arrays import Counts, Floats, distinct_counts


def snver_pvalues(alt: Counts, depth: Counts, error_rate: float) -> Floats:
    """Simes' combination, for each row, over the pools that have reads."""
    tails = _binomial_tails(alt, depth, error_rate)
    tails[depth == 0] = np.inf
    tails.sort(axis=1)
    tails /= np.arange(1, alt.shape[1] + 1)
    return np.minimum(np.maximum(np.count_nonzero(depth, axis=1), 1) * tails.min(axis=1), 1)


def meta_pvalues(alt: Counts, depth: Counts, error_rate: float) -> Floats:
    """Fisher's combination, for each row, over the pools that have reads."""
    # A tail that underflows makes the statistic infinite and the p-value 0.
    with np.errstate(divide="ignore"):
        half_chi_square = -np.log(_binomial_tails(alt, depth, error_rate)).sum(axis=1)
    return scipy.special.gammaincc(np.maximum(np.count_nonzero(depth, axis=1), 1), half_chi_square)


def _binomial_tails(alt: Counts, depth: Counts, error_rate: float) -> Floats:
    """The chance of at least `alt` reads of one given wrong base."""
    shown = np.flatnonzero(alt > 0)
    alts, depths, places = distinct_counts(alt.ravel()[shown], depth.ravel()[shown])
    tails = np.ones(alt.size)
    tails[shown] = scipy.special.betainc(alts.astype(np.float64), depths - alts + 1.0, error_rate / 3)[places]
    return tails.reshape(alt.shape)


RIVALS = {"snver": snver_pvalues, "meta": meta_pvalues}


@dataclass(frozen=True)
class RivalFit:
    """A rival and the error rate that it tests against."""

    model: str
    error_rate: float
    warnings: tuple[str, ...] = ()

    def pvalues(self, alt: Counts, depth: Counts) -> Floats:
        return RIVALS[self.model](alt, depth, self.error_rate)

    def parameters(self) -> dict[str, str | float]:
        return {"model": self.model, "error_rate": self.error_rate}


def fit_rival(
    alt: Counts,
    depth: Counts,
    haploids: Sequence[int],
    *,
    model: str,
    weights: Floats | None = None,
    error_rate: float | None = None,
) -> RivalFit:
    """Estimate the error rate, unless it is given, as `fit_paper` does."""
    check_choice("the model", model, RIVALS)
    sizes = [check_haploids(size) for size in haploids]
    weights = np.ones(len(alt)) if weights is None else np.ascontiguousarray(weights, np.float64)
    error_rate, warnings = resolve_error_rate(alt, depth, sizes, weights, error_rate)
    return RivalFit(model, error_rate, tuple(warnings))
