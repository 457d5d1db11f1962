"""The model of a comparison, as the rest of ebcore uses it: a design, its fit, and what stands out among the pools."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ebcore.comparison.fit import MIN_COMMON, ComparisonFit, fit_comparison, is_common
from ebcore.comparison.groups import Design, Groups
from ebcore.comparison.relatedness import misplaced_pools, without_copies
from ebcore.comparison.sample import Sampled, Sampler
from ebcore.stats.arrays import Counts, Floats
from ebcore.stats.fdr import stepup

_ROWS_AT_ONCE = 50_000  # bounds the memory that the likelihoods take


class Unfit(Exception):
    """The counts or the design allow no comparison. The caller names the input."""


@dataclass(frozen=True)
class Untested:
    """The numbers of alleles that were read but cannot be tested."""

    no_counts_in_a_group: int
    too_few_reads: int  # of the allele, or of all others


def design_of(sides: Sequence[int], pairs: Sequence[str], haploids: Sequence[int | None]) -> Design:
    """Each argument has a value for each pool. A pool's pair is empty if it has none.

    Pools without a partner make one more pair if they are of both groups. Otherwise no pairs are used.
    """
    first, second = ({pair for pair, own in zip(pairs, sides, strict=True) if pair and own == side} for side in (0, 1))
    whole = {pair: number for number, pair in enumerate(sorted(first & second))}
    numbers = np.array([whole.get(pair, len(whole)) for pair in pairs], np.int32)
    design = Design(np.array(sides, np.int32), numbers, np.array([1 / size if size else 0.0 for size in haploids]))
    return design.unpaired() if len(set(design.sides[numbers == len(whole)])) == 1 else design


@dataclass(frozen=True)
class Comparer:
    fit: ComparisonFit
    sample: Sampled
    common: Groups  # of the sample
    inflation: float  # the variance of the empirical null over that of the replicates' null; NaN without replicates
    misplaced: tuple[int, ...]  # pools that sit with the other group
    copies: dict[int, int]  # pools that are left out, each with the one that it repeats

    @classmethod
    def of(cls, design: Design, sample: Sampled, null: str) -> Comparer:
        rows = is_common(design, sample.alt, sample.depth)
        if rows.sum() < MIN_COMMON:
            raise Unfit(
                f"only {rows.sum()} alleles are common enough to learn from, and it takes {MIN_COMMON} with a "
                "frequency of 10 to 90% and reads in both groups, or both halves of a pair. Give more of the "
                "genome, or all variants and not a chosen few"
            )
        design, copies = without_copies(design, sample.alt, sample.depth)
        design = design.without((design.sides < 0) | ~sample.depth.any(axis=0))
        if null == "replicates" and not design.replicated.any():
            raise Unfit("neither group has replicates to take the null from. Use the empirical null")
        fit = fit_comparison(design, sample.alt, sample.depth, null == "empirical")
        alt, depth = sample.alt[rows], sample.depth[rows]
        common = design.sum_up(alt, depth, fit.extra)
        ratios = (1 / common.size_with(fit.learnt_background)).sum(axis=1) / (1 / common.size).sum(axis=1)
        inflation = float(np.median(ratios)) if design.replicated.any() else np.nan
        return cls(fit, sample, common, inflation, tuple(misplaced_pools(design, alt, depth).tolist()), copies)


@dataclass(frozen=True)
class ComparedRows:
    """A value for each row of counts, which is NaN if the row cannot be tested."""

    comparer: Comparer
    frequency: Floats  # rows x groups
    interval: Floats  # rows x 2
    lfdr: Floats
    qvalue: Floats


def compare_in_memory(design: Design, alt: Counts, depth: Counts, null: str) -> ComparedRows:
    """Fit arrays of counts, and score all their rows."""
    tested = np.flatnonzero(design.can_test(alt, depth))
    blocks, sampler = np.array_split(tested, 1 + len(tested) // _ROWS_AT_ONCE), Sampler(alt.shape[1])
    for rows in blocks:
        sampler.add(alt[rows], depth[rows], is_common(design, alt[rows], depth[rows]))
    comparer = Comparer.of(design, sampler.finish(), null)
    frequency, interval = np.full((2, len(alt), 2), np.nan)
    lfdr, qvalue = np.full((2, len(alt)), np.nan)
    for rows in blocks:
        found = comparer.fit.differences(alt[rows], depth[rows])
        frequency[rows], interval[rows], lfdr[rows] = found.groups.frequency, found.interval, found.lfdr
    _, qvalue[tested] = stepup(lfdr[tested], fdr=1)
    return ComparedRows(comparer, frequency, interval, lfdr, qvalue)
