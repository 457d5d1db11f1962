"""What is amiss with the input, the design or the fit of a comparison."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ebcore.checks.inputs import first_unknown_contig
from ebcore.comparison.comparer import Comparer, Untested
from ebcore.comparison.windows import Scan
from ebcore.inputs.allele_counts.reading import CountFile
from ebcore.inputs.regions import Regions
from ebcore.wording import counted, some_of

# With a quarter more variance than the null allows, a score of 4 comes five times as often as it should.
_MAX_INFLATION = 1.25
_SURE_COMMON = 500  # common alleles, which give the null's variance to about a tenth


@dataclass(frozen=True)
class ComparedInput:
    file: CountFile
    regions: Regions
    untested: Untested


@dataclass(frozen=True)
class FittedComparison:
    comparer: Comparer
    names: Sequence[str]  # by pool
    sides: Sequence[int]  # the same, as the user gave them
    pairs: Sequence[str]  # the same; empty for a pool without one
    window: int | None = None
    scan: Scan | None = None

    def named(self, pools: Iterable[int]) -> str:
        return some_of([self.names[pool] for pool in pools], str)


def records_left_out(run: ComparedInput) -> Iterator[str]:
    for reason, (count, line) in sorted(run.file.left_out.items(), key=lambda item: item[1][1]):
        records = counted(count, "record is", "records are")
        yield f"{records} not tested, {reason}. The first is {run.file.line_word} {line}."


def alleles_without_counts(run: ComparedInput) -> Iterator[str]:
    if count := run.untested.no_counts_in_a_group:
        yield (
            f"{counted(count, 'allele is', 'alleles are')} not tested, for lack of counts in one group or in one half "
            "of each pair. If the pools were called apart, these may be the clearest differences: call all pools "
            "together."
        )


def other_sizes_on_a_contig(run: ComparedInput) -> Iterator[str]:
    compared = [name for name in run.file.header.contigs_with_own_sizes if name in run.file.contigs]
    compared = [name for name in compared if name in run.regions or not run.regions]
    if compared and len(run.regions) != 1:
        yield (
            f"The pools have other sizes on {some_of(compared)}, but a comparison takes one size for a pool, so calls "
            "there may be false. Compare each such contig on its own, with -r and its haploids in the sheet."
        )


def unknown_compared_contig(run: ComparedInput) -> Iterator[str]:
    yield from first_unknown_contig("The regions name contig", run.regions, run.file.contigs, run.file.name)


def unused_pairs(run: FittedComparison) -> Iterator[str]:
    first, second = (
        {pair for pair, own in zip(run.pairs, run.sides, strict=True) if pair and own == side} for side in (0, 1)
    )
    whole = first & second
    single = [pool for pool, pair in enumerate(run.pairs) if pair not in whole]
    if first and second and not whole:
        yield "The pairs are not used, since no label is in both groups. Give the two pools of a pair one label."
    elif whole and len({run.sides[pool] for pool in single}) == 1:
        yield (
            f"The pairs are not used, since {run.named(single)} {'has' if len(single) == 1 else 'have'} no partner in "
            "the other group. That costs power. To use them, leave the group of each such pool empty."
        )


def groups_differ_everywhere(run: FittedComparison) -> Iterator[str]:
    if run.comparer.fit.is_empirical and (fact := _inflation(run.comparer)):
        yield (
            f"{fact} That is taken for background, such as ancestry or a batch, and only alleles that stand out from "
            "it are called. If it is the signal itself, as after long selection, use --null replicates."
        )


def background_taken_for_signal(run: FittedComparison) -> Iterator[str]:
    if not run.comparer.fit.is_empirical and (fact := _inflation(run.comparer)):
        yield (
            f"{fact} --null replicates takes all of that for signal. If it comes from ancestry or a batch, most calls "
            "say nothing about the trait: use the empirical null."
        )


def copied_pools(run: FittedComparison) -> Iterator[str]:
    if pools := run.named(run.comparer.copies):
        yield f"These pools repeat another's counts exactly, so they are no replicates and are left out: {pools}."


def mislabelled_pools(run: FittedComparison) -> Iterator[str]:
    if pools := run.named(run.comparer.misplaced):
        yield f"These pools sit with the other group, so check their labels: {pools}."


def pools_without_reads(run: FittedComparison) -> Iterator[str]:
    if pools := run.named(np.flatnonzero(~run.comparer.sample.depth.any(axis=0)).tolist()):
        yield f"These pools have no reads, and are left out with any partner: {pools}."


def few_common_alleles(run: FittedComparison) -> Iterator[str]:
    if (common := len(run.comparer.common.size)) < _SURE_COMMON:
        yield (
            f"With only {common} common alleles there is little to learn from, so the false discovery rate is "
            "approximate."
        )


def no_markers(run: FittedComparison) -> Iterator[str]:
    if run.window and run.scan is None:
        yield "No allele is common enough over both groups to be a marker, so there are no windows to scan."


def windows_on_one_contig(run: FittedComparison) -> Iterator[str]:
    if run.scan and not run.scan.is_learnt:
        yield (
            "The windows lie on one contig, so no other shows how unevenly the pools were mixed. The peaks may then "
            "be false more often than stated. Give the whole genome."
        )


def _inflation(comparer: Comparer) -> str:
    """A sentence on how far the two nulls lie apart; empty if they agree."""
    uncertainty = 2 / np.sqrt(len(comparer.common.size))  # of a variance from so many scores
    if not comparer.inflation > max(_MAX_INFLATION, 1 + 3 * uncertainty):
        return ""
    return (
        f"The groups differ nearly everywhere: by {comparer.inflation:.1f} times the variance that their replicates "
        "explain."
    )
