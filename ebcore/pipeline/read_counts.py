"""The first pass of a comparison, over a file of counts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ebcore.comparison.comparer import Untested
from ebcore.comparison.groups import Design
from ebcore.comparison.regression import Regression
from ebcore.comparison.sample import Sampled, Sampler
from ebcore.comparison.scored import Unfit
from ebcore.errors import InputError
from ebcore.inputs.allele_counts._vcf_lines import WITHOUT_COUNTS
from ebcore.inputs.allele_counts.reading import CountFile, without_counts
from ebcore.inputs.allele_counts.repeats import refuse_repeats
from ebcore.inputs.contig_sizes import Sizes
from ebcore.inputs.groups import ComparedPool, ComparisonSheet
from ebcore.inputs.regions import Regions
from ebcore.options.commands import CompareOptions
from ebcore.pipeline.block_store import BlockStore
from ebcore.pipeline.run import Run
from ebcore.wording import on_contigs


@dataclass(frozen=True)
class ComparedPloidyGroup:
    """Contigs on which the pools have the same sizes."""

    contigs: tuple[str, ...]  # none for the first, which has all that no other names
    design: Design | Regression
    absent: tuple[int, ...]  # the pools that lack these contigs, whose reads there are strays

    @property
    def message_prefix(self) -> str:
        return on_contigs(self.contigs)


@dataclass(frozen=True)
class ReadCounts:
    blocks: BlockStore  # of the alleles that can be tested
    ploidy_groups: Sequence[ComparedPloidyGroup]
    samples: Sequence[Sampled]  # by ploidy group
    group_of_contig: NDArray[np.intp]
    ends: NDArray[np.int64]  # each contig's length, or its last position
    untested: Untested

    @property
    def main_group(self) -> int:
        """The one with the most alleles, whose fit the summary and the report describe."""
        return int(np.argmax([sample.stands_for.sum() for sample in self.samples]))


def ploidy_groups_of(
    options: CompareOptions, sheet: ComparisonSheet, pools: Sequence[ComparedPool], contig_sizes: Mapping[str, Sizes]
) -> list[ComparedPloidyGroup]:
    usual = tuple(pool.haploids for pool in pools)
    contigs: dict[Sizes, list[str]] = {usual: []}
    for contig, sizes in contig_sizes.items():
        if sizes != usual:
            contigs.setdefault(sizes, []).append(contig)
    if options.genes.genes and None in usual:
        name = pools[usual.index(None)].name
        raise InputError(f"{sheet.path}: --genes counts copies, so {name!r} needs a number of haploids, not 'unknown'.")
    return [
        ComparedPloidyGroup(
            tuple(names),
            _design(options, sheet, pools, sizes),
            tuple(pool for pool, size in enumerate(sizes) if size == 0),
        )
        for sizes, names in contigs.items()
    ]


def _design(
    options: CompareOptions, sheet: ComparisonSheet, pools: Sequence[ComparedPool], sizes: Sizes
) -> Design | Regression:
    if sheet.groups:
        return Design.of([sheet.groups.index(pool.group) for pool in pools], [pool.pair for pool in pools], sizes)
    columns = {name: [pool.values[number] for pool in pools] for number, name in enumerate(options.study.columns)}
    try:
        return Regression.of(columns, sizes, [pool.line for pool in pools] if options.study.time else ())
    except Unfit as error:
        raise InputError(f"{sheet.path}: {error}.") from None


def read_counts(
    run: Run,
    file: CountFile,
    pools: Sequence[ComparedPool],
    ploidy_groups: Sequence[ComparedPloidyGroup],
    regions: Regions,
) -> ReadCounts:
    blocks, keys, samplers = run.runner.store(), run.runner.store(), [Sampler(own.design) for own in ploidy_groups]
    numbers = {contig: number for number, group in enumerate(ploidy_groups) for contig in group.contigs}
    ends, group_of_contig, unread, few_reads = np.zeros(0, np.int64), np.zeros(0, np.intp), 0, 0
    run.progress.start(f"reading {file.name}", measured=file.fraction_read() is not None)
    for block in file.blocks([pool.libraries for pool in pools], run.threads.map):
        if len(file.contigs) > len(ends):
            added = [numbers.get(name, 0) for name in list(file.contigs)[len(ends) :]]
            ends, group_of_contig = np.pad(ends, (0, len(added))), np.append(group_of_contig, added)
        np.maximum.at(ends, block.contig, block.position)
        is_tested = regions.contain_each(file.contigs, block.contig, np.maximum(block.position - 1, 0))
        for number, group in enumerate(ploidy_groups):
            rows = np.flatnonzero(is_tested & (group_of_contig[block.contig] == number))
            for pool in group.absent:
                block.alt[rows, pool] = block.depth[rows, pool] = 0
            alt, depth = block.alt[rows], block.depth[rows]
            has_reads = group.design.has_reads_where_needed(depth)
            is_tested[rows] = can_test = has_reads & group.design.has_both_alleles(alt, depth)
            unread, few_reads = unread + int((~has_reads).sum()), few_reads + int((has_reads & ~can_test).sum())
            samplers[number].add(alt[can_test], depth[can_test])
        if is_tested.any():
            block = block[is_tested]
            blocks.append(block)
            keys.append(block.keys())
        run.progress.advance_to(file.fraction_read())
    if WITHOUT_COUNTS in file.left_out and not len(blocks):
        raise without_counts(file.name)
    refuse_repeats(file, keys, sum(int(sampler.seen.sum()) for sampler in samplers))
    keys.close()
    ends = np.maximum(ends, np.array([file.header.lengths.get(name, 0) for name in file.contigs], np.int64))
    samples = [sampler.finish() for sampler in samplers]
    return ReadCounts(blocks, ploidy_groups, samples, group_of_contig, ends, Untested(unread, few_reads))
