"""The model of a comparison, as the rest of ebcore uses it: a design, its fit, and what stands out among the pools."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ebcore.comparison.fit import ComparisonFit, fit_comparison
from ebcore.comparison.groups import Design, Mask
from ebcore.comparison.lines import effective_sizes, shared_inflation
from ebcore.comparison.regression import Regression
from ebcore.comparison.regression_fit import OutlierFit, SlopeFit, fit_regression
from ebcore.comparison.relatedness import copied_pools, misplaced_pools
from ebcore.comparison.sample import Sampled, Sampler
from ebcore.comparison.scored import Scored, Unfit
from ebcore.stats.arrays import Counts, Floats
from ebcore.stats.fdr import stepup

NOTHING_TO_TEST = (
    "no allele can be tested, which takes two reads of it, two of another, and reads in the pools to compare"
)
_ROWS_AT_ONCE = 50_000  # bounds the memory that the likelihoods take


@dataclass(frozen=True)
class Untested:
    """The numbers of alleles that were read but cannot be tested."""

    no_counts_in_a_group: int  # or, in a regression, in too many pools
    too_few_reads: int  # of the allele, or of all others


@dataclass(frozen=True)
class Comparer:
    fit: ComparisonFit | SlopeFit | OutlierFit
    sample: Sampled
    is_common: Mask  # by row of the sample
    copies: dict[int, int]  # pools that are left out, each with the one that it repeats
    # The variance of the empirical null, over what the replicates explain; NaN without replicates.
    inflation: float = np.nan
    misplaced: tuple[int, ...] = ()  # pools that sit with the other group
    line_sizes: dict[str, float] = field(default_factory=dict)  # of a time series: effective, in chromosomes

    @classmethod
    def of(cls, design: Design | Regression, sample: Sampled, null: str) -> Comparer:
        if not len(sample.alt):
            raise Unfit(NOTHING_TO_TEST)
        sides = design.sides if isinstance(design, Design) else np.zeros(len(design.sampling), np.int32)
        copies = copied_pools(sides, sample.alt, sample.depth)
        design = design.without(copies, sample.depth.sum(axis=0) == 0)
        if isinstance(design, Design):
            return cls._of_groups(design, sample, copies, null == "empirical")
        return cls._of_regression(design, sample, copies)

    @classmethod
    def _of_groups(cls, design: Design, sample: Sampled, copies: dict[int, int], is_empirical: bool) -> Comparer:
        if not is_empirical and not design.replicated.any():
            raise Unfit("neither group has replicates to take the null from. Use the empirical null")
        fit = fit_comparison(design, sample.alt, sample.depth, is_empirical)
        is_common = design.is_common(sample.alt, sample.depth)
        alt, depth = sample.alt[is_common], sample.depth[is_common]
        if not (design.replicated.any() and len(alt)):
            return cls(fit, sample, is_common, copies)
        common = fit.sum_up(alt, depth)
        ratios = (1 / common.with_background(fit.learnt_background).size).sum(axis=1) / (1 / common.size).sum(axis=1)
        misplaced = tuple(misplaced_pools(design, alt, depth).tolist())
        return cls(fit, sample, is_common, copies, float(np.median(ratios)), misplaced)

    @classmethod
    def _of_regression(cls, design: Regression, sample: Sampled, copies: dict[int, int]) -> Comparer:
        alt, depth = sample.alt, sample.depth
        fit, plain = fit_regression(design, alt, depth)
        is_common = design.is_common(alt, depth)
        if not design.lines:
            return cls(fit, sample, is_common, copies)
        sizes = effective_sizes(design, alt, depth, plain * sample.stands_for)
        return cls(fit, sample, is_common, copies, shared_inflation(design, fit.covariance, depth), (), sizes)

    @property
    def mean_depths(self) -> Floats:
        return np.average(self.sample.depth, axis=0, weights=self.sample.stands_for)

    def effective_haploids(self) -> Floats:
        """By pool. A regression cannot tell a pool's own noise from its drift, and gives NaN."""
        if isinstance(self.fit, ComparisonFit):
            return self.fit.effective_sizes()
        return np.full(len(self.fit.design.sampling), np.nan)


def compare_in_memory(
    design: Design | Regression, alt: Counts, depth: Counts, null: str
) -> tuple[Comparer, Scored, Floats]:
    """Fit arrays of counts, and give the scores and the q-values of all their rows: NaN where they cannot be tested."""
    tested = np.flatnonzero(design.can_test(alt, depth))
    blocks, sampler = np.array_split(tested, 1 + len(tested) // _ROWS_AT_ONCE), Sampler(design)
    for rows in blocks:
        sampler.add(alt[rows], depth[rows])
    comparer = Comparer.of(design, sampler.finish(), null)
    scored = Scored.joined([comparer.fit.score(alt[rows], depth[rows]) for rows in blocks], tested, len(alt))
    qvalue = np.full(len(alt), np.nan)
    _, qvalue[tested] = stepup(scored.lfdr[tested], fdr=1)
    return comparer, replace(scored, depth=comparer.fit.design.by_group(depth)), qvalue
