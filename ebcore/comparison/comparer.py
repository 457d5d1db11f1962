"""The one face of the comparison's model: checks a design, fits it, and says what is amiss."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ebcore.comparison.fit import MIN_COMMON, ComparisonFit, fit_comparison, is_common
from ebcore.comparison.groups import Design, Groups
from ebcore.comparison.relatedness import misplaced_pools, without_copies
from ebcore.comparison.sample import Sampled
from ebcore.errors import some_of

# With a quarter more variance than the null allows, a score of 4 comes five times as often as it should.
_FAR_APART = 1.25
_SURE_COMMON = 500  # common alleles, which give the null's variance to about a tenth


class Unfit(Exception):
    """The counts or the design allow no comparison. The caller names the input."""


def design_of(
    names: Sequence[str], sides: Sequence[int], pairs: Sequence[str], haploids: Sequence[int | None]
) -> tuple[Design, list[str]]:
    """With its warnings. A pool's pair is empty if it has none."""
    first, second = ({pair for pair, own in zip(pairs, sides, strict=True) if pair and own == side} for side in (0, 1))
    whole = {pair: number for number, pair in enumerate(sorted(first & second))}
    numbers = np.array([whole.get(pair, len(whole)) for pair in pairs], np.int32)
    design = Design(np.array(sides, np.int32), numbers, np.array([1 / size if size else 0.0 for size in haploids]))
    single = np.flatnonzero(numbers == len(whole))
    if first and second and not whole:
        return design, [
            "The pairs are not used, since no label is in both groups. Give the two pools of a pair one label."
        ]
    if not whole or len(set(design.sides[single])) != 1:  # pools of both groups that are left over make one more pair
        return design, []
    return design.unpaired(), [
        f"The pairs are not used, since {_force_called(names, single)} {'has' if len(single) == 1 else 'have'} no partner in "
        "the other group. That costs power. To use them, leave the group of each such pool empty."
    ]


@dataclass(frozen=True)
class Comparer:
    fit: ComparisonFit
    sample: Sampled
    common: Groups  # of the sample
    inflation: float  # the variance of the empirical null over that of the replicates' null; NaN without replicates
    misplaced: tuple[int, ...]
    copies: dict[int, int]  # pools that are left out, each with the one that it repeats
    doubts: tuple[str, ...]  # the warnings that the target FDR cannot be trusted
    warnings: tuple[str, ...]  # all

    @classmethod
    def of(cls, design: Design, names: Sequence[str], sample: Sampled, null: str) -> Comparer:
        rows = is_common(design, sample.alt, sample.depth)
        if rows.sum() < MIN_COMMON:
            raise Unfit(
                f"only {rows.sum()} alleles are common enough to learn from, and it takes {MIN_COMMON} with a "
                "frequency of 10 to 90% and reads in both groups, or both halves of a pair. Give more of the "
                "genome, or all variants and not a "
                "chosen few"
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
        # A variance from n scores is uncertain by about 2 / root n.
        is_far = inflation > max(_FAR_APART, 1 + 3 * 2 / np.sqrt(rows.sum()))
        misplaced = tuple(misplaced_pools(design, alt, depth).tolist())
        doubts = [_two_nulls(inflation, fit.is_empirical)] if is_far and not fit.is_empirical else []
        warnings = [_two_nulls(inflation, fit.is_empirical)] if is_far else []
        warnings += _about_pools(names, copies, misplaced, np.flatnonzero(~sample.depth.any(axis=0)))
        if rows.sum() < _SURE_COMMON:
            warnings.append(
                f"With only {rows.sum()} common alleles there is little to learn from, so the false discovery rate is "
                "approximate."
            )
        return cls(fit, sample, common, inflation, misplaced, copies, tuple(doubts), tuple(warnings))


def _two_nulls(inflation: float, is_empirical: bool) -> str:
    fact = f"The groups differ nearly everywhere: by {inflation:.1f} times the variance that their replicates explain."
    if is_empirical:
        return (
            f"{fact} That is taken for background, such as ancestry or a batch, and only alleles that stand "
            "out from it "
            "are called. If it is the signal itself, as after long selection, use --null replicates."
        )
    return (
        f"{fact} --null replicates takes all of that for signal. If it comes from ancestry or a batch, most calls say "
        "nothing about the trait: use the empirical null."
    )


def _about_pools(
    names: Sequence[str], copies: dict[int, int], misplaced: Sequence[int], empty: Sequence[int] | np.ndarray
) -> list[str]:
    facts = (
        (list(copies), "These pools repeat another's counts exactly, so they are no replicates and are left out"),
        (misplaced, "These pools sit with the other group, so check their labels"),
        (empty, "These pools have no reads, and are left out with any partner"),
    )
    return [f"{fact}: {_force_called(names, pools)}." for pools, fact in facts if len(pools)]


def _force_called(names: Sequence[str], pools: Sequence[int] | np.ndarray) -> str:
    return some_of([names[pool] for pool in pools], str)
