"""A whole comparison on files: reads the counts, fits, scores and writes."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing

import numpy as np
from numpy.typing import NDArray

from ebcore.comparison.comparer import Comparer, Unfit, design_of
from ebcore.comparison.fit import ComparisonFit, is_common
from ebcore.comparison.groups import Design
from ebcore.comparison.sample import Sampled, Sampler
from ebcore.comparison.windows import Bins, Scan, scan
from ebcore.errors import InputError, some_of
from ebcore.inputs.allele_counts._vcf_lines import WITHOUT_COUNTS
from ebcore.inputs.allele_counts.reading import CountBlock, CountFile, without_counts
from ebcore.inputs.allele_counts.repeats import first_repeat
from ebcore.inputs.contigs import name_hint
from ebcore.inputs.group_sheet import ComparedPool, read_group_sheet
from ebcore.inputs.groups import chosen_groups, find_pools
from ebcore.inputs.opening import InputFile
from ebcore.inputs.regions import read_regions
from ebcore.options import CompareOptions
from ebcore.outputs.comparison.outcome import Compared, ComparisonOutcome, Untested
from ebcore.outputs.comparison.sinks import open_sinks
from ebcore.outputs.destinations import Destinations
from ebcore.outputs.sink import Sink
from ebcore.pipeline.block_store import FileStore
from ebcore.pipeline.resources import Resources, take_resources
from ebcore.stats.ranking import Ranking, ranks_of

Regions = Mapping[str, Sequence[tuple[int, int]]]


def compare(
    options: CompareOptions, show_progress: bool, extra_sinks: Sequence[Sink[Compared]] = ()
) -> ComparisonOutcome:
    inputs = [path for path in (options.input, options.samples, options.regions_file) if path is not None]
    with ExitStack() as cleanup:
        destinations = cleanup.enter_context(closing(Destinations(options.outputs(), inputs)))
        space = take_resources(cleanup, options.threads, show_progress)
        outcome, scored = _decide(space, options)
        space.progress.close()
        for warning in outcome.warnings:
            logging.getLogger("ebcore").warning(warning)
        sinks = [*open_sinks(outcome, destinations), *extra_sinks]
        space.progress.start("writing")
        for done, parts in enumerate(space.threads.map(lambda block: [s.prepare(block) for s in sinks], scored), 1):
            for sink, part in zip(sinks, parts, strict=True):
                sink.add(part)
            space.progress.advance_to(done / len(scored))
        for sink in sinks:
            sink.finish()
        destinations.commit()
        space.progress.close()
        space.progress.say(outcome.headline())
        return outcome


def _decide(space: Resources, options: CompareOptions) -> tuple[ComparisonOutcome, FileStore[Compared]]:
    members = read_group_sheet(options.samples)
    groups = chosen_groups(options, members)
    regions = read_regions(options.regions, options.regions_file, None)
    source = space.cleanup.enter_context(closing(InputFile(options.input)))
    file = CountFile(source, space.scratch, [member.name for member in members])
    pools = tuple(find_pools(options.samples, members, groups, file))
    names, sides = [pool.name for pool in pools], [groups.index(pool.group) for pool in pools]
    design, warnings = design_of(names, sides, [pool.pair for pool in pools], [pool.haploids for pool in pools])

    blocks, sample, ends, untested = _read(space, file, pools, design, regions)
    warnings += _input_warnings(file, regions, untested)
    if WITHOUT_COUNTS in file.left_out and not len(sample.alt):
        raise without_counts(file.name)
    space.progress.start("fitting the model", measured=False)
    try:
        comparer = Comparer.of(design, names, sample, options.null)
    except Unfit as error:
        raise InputError(" ".join([f"{file.name}: {error}.", *warnings])) from None
    ranking, scored, bins = _score(space, comparer.fit, blocks, options.window)
    found = scan(bins, options.window, ends, options.fdr) if options.window and bins and len(bins.keys) else None
    warnings = [*comparer.warnings, *warnings, *_scan_warnings(options, found)]
    contigs = tuple(file.contigs)
    return ComparisonOutcome(
        options, file.format, groups, pools, contigs, ends, comparer, ranking, untested, found, tuple(warnings)
    ), scored


def _read(
    space: Resources, file: CountFile, pools: Sequence[ComparedPool], design: Design, regions: Regions
) -> tuple[FileStore[CountBlock], Sampled, NDArray[np.int64], Untested]:
    """The alleles that can be tested, a sample of them, the end of each contig, and the count of the others."""
    blocks, keys, sampler, ends = space.file_store(), space.file_store(), Sampler(len(pools)), np.zeros(0, np.int64)
    borders = {contig: np.array(pairs).ravel() for contig, pairs in regions.items()}
    one_group = few_reads = 0
    space.progress.start(f"reading {file.name}", measured=file.fraction_read() is not None)
    for block in file.blocks([pool.libraries for pool in pools], space.threads.map):
        ends = np.pad(ends, (0, len(file.contigs) - len(ends)))
        np.maximum.at(ends, block.contig, block.position)
        is_inside = np.ones(len(block), bool)
        names = list(file.contigs) if regions else []
        for number in np.unique(block.contig) if regions else ():
            own = block.contig == number
            positions = np.maximum(block.position[own], 1)
            is_inside[own] = np.searchsorted(borders.get(names[number], ()), positions) % 2 == 1
        has_both = design.has_reads_on_both_sides(block.depth)
        is_tested = is_inside & has_both & design.has_both_alleles(block.alt, block.depth)
        one_group += int((is_inside & ~has_both).sum())
        few_reads += int((is_inside & has_both & ~is_tested).sum())
        if is_tested.any():
            block = block[is_tested]
            blocks.append(block)
            keys.append(block.keys())
            sampler.add(block.alt, block.depth, is_common(design, block.alt, block.depth))
        space.progress.advance_to(file.fraction_read())
    if (repeat := first_repeat(keys, int(sampler.seen.sum()))) is not None:
        (contig, position, _, first), (*_, second) = repeat.tolist()
        raise InputError(
            f"{file.name}, {file.line_word} {second}: an allele at {list(file.contigs)[contig]}:{position} comes "
            f"twice, here and in {file.line_word} {first}. Join only regions that do not overlap, or drop the "
            "duplicates (for a VCF: bcftools sort | bcftools norm -d exact)."
        )
    keys.close()
    lengths = np.array([file.header.lengths.get(name, 0) for name in file.contigs], np.int64)
    return blocks, sampler.finish(), np.maximum(ends, lengths), Untested(one_group, few_reads)


def _score(
    space: Resources, fit: ComparisonFit, blocks: FileStore[CountBlock], window: int | None
) -> tuple[Ranking, FileStore[Compared], Bins | None]:
    def score(block: CountBlock) -> tuple[Compared, list[Bins]]:
        found = fit.differences(block.alt, block.depth)
        compared = Compared(
            block.contig,
            block.position,
            block.spans,
            block.allele_text,
            fit.design.by_group(block.depth),
            found.groups.frequency.astype(np.float32),
            found.interval.astype(np.float32),
            found.groups.scores(fit.background).astype(np.float32),
            ranks_of(found.lfdr),
        )
        return compared, [Bins.of(found.groups, block.contig, block.position, window, fit.background)] if window else []

    space.progress.start("scoring")
    ranking, scored, bins = Ranking(), space.file_store(), []
    for done, (compared, own_bins) in enumerate(space.threads.map(score, blocks), 1):
        ranking.add(compared.rank, np.zeros(len(compared.rank), bool))
        scored.append(compared)
        bins += own_bins
        if len(bins) > 64:  # the blocks of an unsorted file each have most of the bins
            bins = [Bins.joined(bins)]
        space.progress.advance_to(done / len(blocks))
    blocks.close()
    return ranking, scored, Bins.joined(bins) if bins else None


def _input_warnings(file: CountFile, regions: Regions, untested: Untested) -> list[str]:
    warnings = [
        f"{count:,} record{' is' if count == 1 else 's are'} not tested, {reason}. "
        f"The first is {file.line_word} {line}."
        for reason, (count, line) in sorted(file.left_out.items(), key=lambda item: item[1][1])
    ]
    if count := untested.no_counts_in_a_group:
        warnings.append(
            f"{count:,} allele{' is' if count == 1 else 's are'} not tested, for want of counts in one group or in one "
            "half of each pair. If the pools were called apart, these may be the clearest differences: call all pools "
            "together."
        )
    own_sizes = file.header.contigs_with_own_sizes
    special = [name for name in own_sizes if name in file.contigs and (name in regions or not regions)]
    if special and len(regions) != 1:
        warnings.append(
            f"The pools have other sizes on {some_of(special)}, but a comparison takes one size for a pool, "
            "so calls there "
            "may be false. Compare each such contig on its own, with -r and its haploids in the sheet."
        )
    for contig in [contig for contig in regions if contig not in file.contigs][:1]:
        hint = name_hint(contig, file.contigs)
        warnings.append(f"The regions name contig {contig!r}, which {file.name} does not have. {hint}".strip())
    return warnings


def _scan_warnings(options: CompareOptions, found: Scan | None) -> list[str]:
    if not options.window or (found and found.is_learnt):
        return []
    if found is None:
        return ["No allele is common enough over both groups to be a marker, so there are no windows to scan."]
    return [
        "The windows lie on one contig, so no other shows how unevenly the pools were mixed. The peaks may then be "
        "false more often than stated. Give the whole genome."
    ]
