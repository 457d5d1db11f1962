"""`ebcore compare`, from top to bottom."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ebcore.checks import RunWarning, gravest_first, messages_of, run_checks
from ebcore.checks.comparison import ComparedInput, FittedComparison, GeneEvidence, ScannedWindows
from ebcore.comparison.burden import GeneMap, RareAlleles
from ebcore.comparison.comparer import Comparer
from ebcore.comparison.fit import ComparisonFit
from ebcore.comparison.genes import compare_genes
from ebcore.comparison.scored import Scored, Unfit
from ebcore.comparison.windows import Bins, scan
from ebcore.errors import InputError
from ebcore.inputs.allele_counts.reading import CountBlock, CountFile
from ebcore.inputs.genes import check_contigs, read_genes
from ebcore.inputs.groups import ComparedPool, ComparisonSheet
from ebcore.inputs.opening import InputFile
from ebcore.inputs.regions import read_regions
from ebcore.options.commands import CompareOptions
from ebcore.outputs.comparison.outcome import Compared, ComparisonOutcome
from ebcore.outputs.comparison.sinks import COMPARISON_SINKS
from ebcore.outputs.sinks import Sink
from ebcore.pipeline.read_counts import ReadCounts, ploidy_groups_of, read_counts
from ebcore.pipeline.run import started
from ebcore.stats.arrays import Floats
from ebcore.stats.ranking import Ranking

_MAX_SEPARATE_BINS = 64  # sets of them; in an unsorted file, each block's set has most of the bins


def compare(options: CompareOptions, extra_sinks: Sequence[Sink[Compared]] = ()) -> ComparisonOutcome:
    test = options.test
    with started(options, options.execution) as run:
        sheet = ComparisonSheet(options.pools.samples, options.study)
        regions = read_regions(options.regions.regions, options.regions.regions_file, None)
        stretches = read_genes(options.genes.genes) if options.genes.genes else []
        file = CountFile(run.own(InputFile(options.pools.input)), run.scratch, sheet.names)
        pools = sheet.pools(file)
        contig_sizes, unclear_sizes = sheet.contig_sizes(options.pools.contig_haploids, pools, file)
        ploidy_groups = ploidy_groups_of(options, sheet, pools, contig_sizes)

        # Pass 1 reads the counts. The model is fitted to a sample of each ploidy group's.
        read = read_counts(run, file, pools, ploidy_groups, regions)
        warnings = run_checks(ComparedInput(options, file, regions, read.untested, sheet.without_values, unclear_sizes))
        run.progress.start("fitting the model", measured=False)
        comparers = _fit(options, sheet, pools, read, file.name, warnings)
        main = comparers[read.main_group]
        scoring = _Scoring(comparers, read.group_of_contig, test.window)
        if options.genes.genes:
            check_contigs(options.genes.genes, stretches, {**file.header.lengths, **file.contigs}, file.name)
            scoring.count_genes(GeneMap(stretches, file.contigs), options.genes.max_frequency)

        # Pass 2 gives each allele its local fdr, and sums up the markers of each window and the alleles of each gene.
        ranking, scored, bins = Ranking(), run.runner.store(), list[Bins]()
        gene_sums = np.zeros((len(scoring.genes.genes) if scoring.genes else 0, 1 + len(pools)))
        for sums in run.score(scoring, read.blocks, scored):
            ranking.add(sums.ranks, np.zeros(len(sums.ranks), bool))
            bins += sums.bins
            if len(bins) > _MAX_SEPARATE_BINS:
                bins = [Bins.joined(bins)]
            for numbers, values in sums.genes:
                gene_sums[numbers] += values

        windows = genes = None
        if test.window:
            has_markers = any(len(own.keys) for own in bins)
            windows = scan(Bins.joined(bins), test.window, read.ends, test.fdr) if has_markers else None
            warnings += run_checks(ScannedWindows(windows, test.window, int(read.ends.max())))
        if scoring.genes and isinstance(main.fit, ComparisonFit):
            listed, alleles = tuple(scoring.genes.genes.values()), np.rint(gene_sums[:, 0]).astype(np.int64)
            genes = compare_genes(main.fit.design, main.mean_depths, listed, alleles, gene_sums[:, 1:])
            warnings += run_checks(GeneEvidence(genes, main.fit.design, options.genes.max_frequency, file))
        outcome = ComparisonOutcome(
            options=options,
            input_format=file.format,
            reference=file.header.reference,
            groups=sheet.groups,
            pools=pools,
            contigs=tuple(file.contigs),
            ends=read.ends,
            comparer=main,
            ranking=ranking,
            untested=read.untested,
            scan=windows,
            genes=genes,
            warnings=gravest_first(warnings),
        )

        # Pass 3 writes them.
        run.write(outcome, scored, COMPARISON_SINKS, extra_sinks)
        return outcome


def _fit(
    options: CompareOptions,
    sheet: ComparisonSheet,
    pools: Sequence[ComparedPool],
    read: ReadCounts,
    file: str,
    warnings: list[RunWarning],
) -> dict[int, Comparer]:
    """By each ploidy group that has alleles. The warnings of the fits go before those of the input."""
    comparers, of_fits = {}, list[RunWarning]()
    names, pairs = [pool.name for pool in pools], [pool.pair for pool in pools]
    sides = [sheet.groups.index(pool.group) for pool in pools if sheet.groups]
    for number, (group, sample) in enumerate(zip(read.ploidy_groups, read.samples, strict=True)):
        if len(sample.alt) or number == read.main_group:
            try:
                comparers[number] = Comparer.of(group.design, sample, options.test.null)
            except Unfit as error:
                raise InputError(
                    " ".join([f"{file}: {group.message_prefix}{error}.", *messages_of(warnings)])
                ) from None
            evidence = FittedComparison(comparers[number], names, sides, pairs, group.absent)
            # What concerns the pools would be said again for each ploidy group.
            said = {warning.name for warning in of_fits}
            of_fits += [own for own in run_checks(evidence, group.message_prefix) if own.name not in said]
    warnings[:0] = of_fits
    return comparers


@dataclass(frozen=True)
class _Sums:
    """What a block adds to the whole run."""

    ranks: NDArray[np.uint16]
    bins: list[Bins]
    genes: list[tuple[NDArray[np.intp], Floats]]  # their numbers; and for each its alleles, and its copies in each pool


@dataclass
class _Scoring:
    """The step of the second pass."""

    comparers: dict[int, Comparer]
    group_of_contig: NDArray[np.intp]
    window: int | None
    genes: GeneMap | None = None
    rare: dict[int, RareAlleles] = field(default_factory=dict)

    def count_genes(self, genes: GeneMap, max_frequency: float) -> None:
        self.genes = genes
        for number, comparer in self.comparers.items():
            if isinstance(comparer.fit, ComparisonFit):
                self.rare[number] = RareAlleles.learn(comparer.fit.design, max_frequency, comparer.sample)

    def __call__(self, block: CountBlock) -> tuple[_Sums, Compared]:
        numbers, parts, bins, genes = self.group_of_contig[block.contig], [], [], []
        for number in np.unique(numbers).tolist():
            own, fit = block[numbers == number], self.comparers[number].fit
            parts.append(fit.score(own.alt, own.depth))
            if self.window and isinstance(fit, ComparisonFit):
                bins.append(
                    Bins.of(fit.sum_up(own.alt, own.depth), own.contig, own.position, self.window, fit.background)
                )
            if self.genes:
                rows, copies = self.rare[number].copies(own.alt, own.depth)
                genes.append(self.genes.sums(own.contig[rows], own.position[rows], np.insert(copies, 0, 1, axis=1)))
        compared = Compared.of(block, Scored.joined(parts, np.argsort(numbers, kind="stable"), len(block)))
        return _Sums(compared.rank, bins, genes), compared
