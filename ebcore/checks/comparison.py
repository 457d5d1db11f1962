"""What is amiss with the input, the design or the fit of a comparison."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ebcore.checks.inputs import first_unknown_contig
from ebcore.comparison.comparer import Comparer, Untested
from ebcore.comparison.fit import ComparisonFit
from ebcore.comparison.genes import ComparedGenes
from ebcore.comparison.groups import Design
from ebcore.comparison.windows import MIN_EFFECTIVE_HAPLOIDS, Scan
from ebcore.inputs.allele_counts.reading import CountFile
from ebcore.inputs.contig_sizes import parse_contig_sizes
from ebcore.inputs.contigs import name_hint
from ebcore.inputs.regions import Regions
from ebcore.options.commands import CompareOptions
from ebcore.wording import counted, some_of

# With a quarter more variance than the null allows, a score of 4 comes five times as often as it should.
_MAX_INFLATION = 1.25
_SURE_COMMON = 500  # common alleles, which give the null's variance to about a tenth
_COMMON_PER_POOL = 20  # for the covariance of a regression, which has so many more numbers
_MAX_DRIFT = 0.75  # generations for each chromosome of a line; it has then lost half of its diversity
_SURE_GENES = 100  # give the null's variance to about a quarter
_MAX_UNEVENNESS = 4  # times the variance of the stated sizes: as if a quarter of the individuals gave all the DNA


@dataclass(frozen=True)
class ComparedInput:
    options: CompareOptions
    file: CountFile
    regions: Regions
    untested: Untested
    without_values: Sequence[str]  # pools
    unclear_sizes: Sequence[str]  # contigs


@dataclass(frozen=True)
class FittedComparison:
    comparer: Comparer
    names: Sequence[str]  # by pool
    sides: Sequence[int] = ()  # the same, as the user gave them; none in a regression
    pairs: Sequence[str] = ()  # the same; empty for a pool without one
    absent: Sequence[int] = ()  # the pools that are known to lack these contigs

    def named(self, pools: Iterable[int]) -> str:
        return some_of([self.names[pool] for pool in pools], str)


@dataclass(frozen=True)
class ScannedWindows:
    scan: Scan | None  # None without a marker
    window: int
    longest_contig: int


@dataclass(frozen=True)
class GeneEvidence:
    genes: ComparedGenes
    design: Design
    max_frequency: float
    file: CountFile


def records_left_out(run: ComparedInput) -> Iterator[str]:
    for reason, (count, line) in sorted(run.file.left_out.items(), key=lambda item: item[1][1]):
        records = counted(count, "record is", "records are")
        yield f"{records} not tested, {reason}. The first is {run.file.line_word} {line}."


def alleles_without_counts(run: ComparedInput) -> Iterator[str]:
    if count := run.untested.no_counts_in_a_group:
        where = "one group or in one half of each pair" if run.options.study.kind == "groups" else "too many pools"
        yield (
            f"{counted(count, 'allele is', 'alleles are')} not tested, for lack of counts in {where}. If the pools "
            "were called apart, these may be the clearest differences: call all pools together."
        )


def pools_without_values(run: ComparedInput) -> Iterator[str]:
    if run.without_values:
        yield (
            f"These pools are left out, since the sheet has no number for them under "
            f"{' or '.join(map(repr, run.options.study.columns))}: {some_of(run.without_values, str)}."
        )


def other_sizes_on_a_contig(run: ComparedInput) -> Iterator[str]:
    compared = [
        name for name in run.unclear_sizes if name in run.file.contigs and (name in run.regions or not run.regions)
    ]
    if compared:
        yield (
            f"The pools have other sizes on {some_of(compared)}, but {run.file.name} no longer tells which pool has "
            "which, so calls there may be false. Give them with --contig-haploids."
        )


def unknown_compared_contig(run: ComparedInput) -> Iterator[str]:
    sized = [parse_contig_sizes(text)[0] for text in run.options.pools.contig_haploids]
    yield from first_unknown_contig("The regions name contig", run.regions, run.file.contigs, run.file.name)
    yield from first_unknown_contig("--contig-haploids names", sized, run.file.contigs, run.file.name)


def unused_pairs(run: FittedComparison) -> Iterator[str]:
    if not run.sides:
        return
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
    fit = run.comparer.fit
    if not (isinstance(fit, ComparisonFit) and fit.is_empirical):
        return
    taken = (
        "That is taken for background, such as ancestry or a batch, and only alleles that stand out from it are called."
    )
    if fact := _inflation(run.comparer):
        yield f"{fact} {taken} If it is the signal itself, as after long selection, use --null replicates."
    elif not fit.design.replicated.any() and fit.background > 1 / MIN_EFFECTIVE_HAPLOIDS:
        yield (
            f"The groups differ nearly everywhere, by more than uneven pooling explains. {taken} In a cross with loci "
            "on most chromosomes, look for those with --window."
        )


def lines_moved_together(run: FittedComparison) -> Iterator[str]:
    if run.comparer.line_sizes and _is_inflated(run.comparer):
        yield (
            "Selection seems to have moved the whole genome: the lines change together, by "
            f"{run.comparer.inflation:.1f} times the variance of independent drift. Only alleles that stand out from "
            "that are called, and the effective sizes are too low. For all that moved, compare two times as groups, "
            "with --null replicates."
        )


def heavy_drift(run: FittedComparison) -> Iterator[str]:
    design = run.comparer.fit.design
    if not isinstance(design, Design):
        spans = {name: np.ptp(design.values[-1, pools]) for name, pools in design.lines.items() if pools.any()}
        if lines := [name for name, span in spans.items() if span >= _MAX_DRIFT * run.comparer.line_sizes[name]]:
            yield (
                f"Drift has fixed or lost many alleles in these lines: {some_of(lines, str)}. Up to twice as many "
                "calls as stated may be false. Leave out the latest times to check the calls."
            )


def background_taken_for_signal(run: FittedComparison) -> Iterator[str]:
    fit = run.comparer.fit
    if isinstance(fit, ComparisonFit) and not fit.is_empirical and (fact := _inflation(run.comparer)):
        yield (
            f"{fact} --null replicates takes all of that for signal. If it comes from ancestry or a batch, most calls "
            "say nothing about the trait: use --null empirical."
        )


def copied_pools(run: FittedComparison) -> Iterator[str]:
    if pools := run.named(run.comparer.copies):
        yield f"These pools repeat another's counts exactly, so they are no replicates and are left out: {pools}."


def mislabelled_pools(run: FittedComparison) -> Iterator[str]:
    if pools := run.named(run.comparer.misplaced):
        yield f"These pools sit with the other group, so check their labels: {pools}."


def pools_without_reads(run: FittedComparison) -> Iterator[str]:
    if pools := run.named(np.setdiff1d(np.flatnonzero(~run.comparer.sample.depth.any(axis=0)), run.absent).astype(int)):
        yield f"These pools have no reads, and are left out with any partner: {pools}."


def few_common_alleles(run: FittedComparison) -> Iterator[str]:
    common, design = int(run.comparer.is_common.sum()), run.comparer.fit.design
    if common < max(_SURE_COMMON, 0 if isinstance(design, Design) else _COMMON_PER_POOL * design.is_used.sum()):
        yield (
            f"With {'only ' + counted(common, 'common allele') if common else 'no common allele'} there is little to "
            "learn from. The test leans on the pools' sizes, depths and replicates, and the false discovery rate is "
            "approximate."
        )


def no_markers(run: ScannedWindows) -> Iterator[str]:
    if run.scan is None:
        yield "No allele is common enough over both groups to be a marker, so there are no windows to scan."


def window_too_wide(run: ScannedWindows) -> Iterator[str]:
    if run.scan and run.window >= run.longest_contig:
        yield (
            f"A window of {run.window:,} bases is as long as every contig, so a peak can only name a whole contig. "
            f"The longest has {run.longest_contig:,} bases. Set --window to a tenth of that or less."
        )


def windows_on_one_contig(run: ScannedWindows) -> Iterator[str]:
    if run.scan and not run.scan.is_learnt:
        yield (
            "The windows lie on one contig, so no other shows how unevenly the pools were mixed. The peaks may then "
            "be false more often than stated. Give the whole genome."
        )


def uneven_bulks(run: ScannedWindows) -> Iterator[str]:
    if run.scan and run.scan.inflation > _MAX_UNEVENNESS:
        yield (
            f"Even where no locus stands out, the groups differ by {run.scan.inflation:.0f} times the variance that "
            "their sizes explain. Either they were mixed very unevenly, or most chromosomes have a locus. Only strong "
            "loci give peaks then."
        )


def few_genes(run: GeneEvidence) -> Iterator[str]:
    tested, haploids = int(run.genes.is_tested.sum()), (1 / run.design.sampling[run.design.is_used]).sum()
    if not tested:
        remedy = "Check that the genes are of this reference, and that the input has the rare alleles."
        if run.max_frequency * haploids < 1:
            remedy = f"One copy among {haploids:,.0f} chromosomes is commoner than that, so raise --max-frequency."
        yield f"No gene has an allele of {100 * run.max_frequency:g}% or less, so none is tested. {remedy}"
    elif tested < _SURE_GENES:
        lean = "the scatter of the pools within their groups" if run.design.replicated.any() else "the pools' sizes"
        yield (
            f"Only {counted(tested, 'gene has', 'genes have')} rare alleles, which says little of how the groups "
            f"differ anyway. The test leans on {lean}. If the groups differ in depth or ancestry, add more genes."
        )


def genes_off_the_input(run: GeneEvidence) -> Iterator[str]:
    known = {**run.file.header.lengths, **run.file.contigs}
    missing = list(dict.fromkeys(gene.contig for gene in run.genes.genes if gene.contig not in known))
    if missing:
        yield (
            f"The genes on {some_of(missing, limit=3)} are not tested, since {run.file.name} has no such contig. "
            f"{name_hint(missing[0], known)}"
        ).strip()


def _is_inflated(comparer: Comparer) -> bool:
    uncertainty = 2 / np.sqrt(max(comparer.is_common.sum(), 1))  # of a variance from so many scores
    return bool(comparer.inflation > max(_MAX_INFLATION, 1 + 3 * uncertainty))


def _inflation(comparer: Comparer) -> str:
    """A sentence on how far the two nulls lie apart; empty if they agree."""
    if not _is_inflated(comparer):
        return ""
    return (
        f"The groups differ nearly everywhere: by {comparer.inflation:.1f} times the variance that their replicates "
        "explain."
    )
