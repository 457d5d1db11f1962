"""`ebcore compare`, from top to bottom."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ebcore.checks import gravest_first, messages_of, run_checks
from ebcore.checks.comparison import ComparedInput, FittedComparison
from ebcore.comparison.comparer import Comparer, Unfit, Untested, design_of
from ebcore.comparison.fit import ComparisonFit, is_common
from ebcore.comparison.groups import Design
from ebcore.comparison.sample import Sampled, Sampler
from ebcore.comparison.windows import Bins, scan
from ebcore.errors import InputError
from ebcore.inputs.allele_counts._vcf_lines import WITHOUT_COUNTS
from ebcore.inputs.allele_counts.reading import CountBlock, CountFile, without_counts
from ebcore.inputs.allele_counts.repeats import refuse_repeats
from ebcore.inputs.groups import ComparedPool, chosen_groups, find_pools, read_members
from ebcore.inputs.opening import InputFile
from ebcore.inputs.regions import Regions, read_regions
from ebcore.options.commands import CompareOptions
from ebcore.outputs.comparison.outcome import Compared, ComparisonOutcome
from ebcore.outputs.comparison.sinks import COMPARISON_SINKS
from ebcore.outputs.sinks import Sink
from ebcore.pipeline.block_store import BlockStore
from ebcore.pipeline.run import Run, started
from ebcore.stats.ranking import Ranking, ranks_of

_MAX_SEPARATE_BINS = 64  # sets of them; in an unsorted file, each block's set has most of the bins


@dataclass(frozen=True)
class _Read:
    """What the first pass leaves."""

    blocks: BlockStore  # of the alleles that can be tested
    sample: Sampled
    ends: NDArray[np.int64]  # each contig's length, or its last position
    untested: Untested


def compare(options: CompareOptions, extra_sinks: Sequence[Sink[Compared]] = ()) -> ComparisonOutcome:
    test = options.test
    with started(options, options.execution) as run:
        members = read_members(options.pools.samples)
        groups = chosen_groups(options.pools, members)
        regions = read_regions(options.regions.regions, options.regions.regions_file, None)
        file = CountFile(run.own(InputFile(options.pools.input)), run.scratch, [member.name for member in members])
        pools = tuple(find_pools(options.pools.samples, members, groups, file))
        sides, pairs = [groups.index(pool.group) for pool in pools], [pool.pair for pool in pools]
        design = design_of(sides, pairs, [pool.haploids for pool in pools])

        # Pass 1 reads the counts. The model is fitted to a sample of them.
        read = _read(run, file, pools, design, regions)
        input_warnings = run_checks(ComparedInput(file, regions, read.untested))
        run.progress.start("fitting the model", measured=False)
        try:
            comparer = Comparer.of(design, read.sample, test.null)
        except Unfit as error:
            raise InputError(" ".join([f"{file.name}: {error}.", *messages_of(input_warnings)])) from None

        # Pass 2 gives each allele its local fdr, and sums the markers of each stretch for the windows.
        ranking, scored, bins = Ranking(), run.runner.store(), list[Bins]()
        for ranks, own_bins in run.score(partial(_score, comparer.fit, test.window), read.blocks, scored):
            ranking.add(ranks, np.zeros(len(ranks), bool))
            bins += own_bins
            if len(bins) > _MAX_SEPARATE_BINS:
                bins = [Bins.joined(bins)]
        has_markers = any(len(own.keys) for own in bins)
        windows = scan(Bins.joined(bins), test.window, read.ends, test.fdr) if test.window and has_markers else None

        evidence = FittedComparison(comparer, [pool.name for pool in pools], sides, pairs, test.window, windows)
        outcome = ComparisonOutcome(
            options=options,
            input_format=file.format,
            groups=groups,
            pools=pools,
            contigs=tuple(file.contigs),
            ends=read.ends,
            comparer=comparer,
            ranking=ranking,
            untested=read.untested,
            scan=windows,
            warnings=gravest_first([*run_checks(evidence), *input_warnings]),
        )

        # Pass 3 writes them.
        run.write(outcome, scored, COMPARISON_SINKS, extra_sinks)
        return outcome


def _read(run: Run, file: CountFile, pools: Sequence[ComparedPool], design: Design, regions: Regions) -> _Read:
    blocks, keys, sampler = run.runner.store(), run.runner.store(), Sampler(len(pools))
    ends, one_group, few_reads = np.zeros(0, np.int64), 0, 0
    run.progress.start(f"reading {file.name}", measured=file.fraction_read() is not None)
    for block in file.blocks([pool.libraries for pool in pools], run.threads.map):
        ends = np.pad(ends, (0, len(file.contigs) - len(ends)))
        np.maximum.at(ends, block.contig, block.position)
        is_inside = regions.contain_each(file.contigs, block.contig, np.maximum(block.position - 1, 0))
        has_both = design.has_reads_on_both_sides(block.depth)
        is_tested = is_inside & has_both & design.has_both_alleles(block.alt, block.depth)
        one_group += int((is_inside & ~has_both).sum())
        few_reads += int((is_inside & has_both & ~is_tested).sum())
        if is_tested.any():
            block = block[is_tested]
            blocks.append(block)
            keys.append(block.keys())
            sampler.add(block.alt, block.depth, is_common(design, block.alt, block.depth))
        run.progress.advance_to(file.fraction_read())
    if WITHOUT_COUNTS in file.left_out and not len(blocks):
        raise without_counts(file.name)
    refuse_repeats(file, keys, int(sampler.seen.sum()))
    keys.close()
    lengths = np.array([file.header.lengths.get(name, 0) for name in file.contigs], np.int64)
    return _Read(blocks, sampler.finish(), np.maximum(ends, lengths), Untested(one_group, few_reads))


def _score(
    fit: ComparisonFit, window: int | None, block: CountBlock
) -> tuple[tuple[NDArray[np.uint16], list[Bins]], Compared]:
    """The step of the second pass."""
    found = fit.differences(block.alt, block.depth)
    compared = Compared(
        contig=block.contig,
        position=block.position,
        spans=block.spans,
        allele_text=block.allele_text,
        depth=fit.design.by_group(block.depth),
        frequency=found.groups.frequency.astype(np.float32),
        interval=found.interval.astype(np.float32),
        score=found.groups.scores(fit.background).astype(np.float32),
        rank=ranks_of(found.lfdr),
    )
    bins = [Bins.of(found.groups, block.contig, block.position, window, fit.background)] if window else []
    return (compared.rank, bins), compared
