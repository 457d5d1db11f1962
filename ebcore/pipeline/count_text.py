"""The first pass over a pileup or sync file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ebcore.alleles._indels import Indels
from ebcore.alleles.block import Block
from ebcore.alleles.chunk_summary import summarise_chunk
from ebcore.alleles.force_called import with_force_called
from ebcore.alleles.table import AlleleTable
from ebcore.calling.ploidy_groups import ploidy_groups_of
from ebcore.counts._pileup import PileupCounts
from ebcore.counts.genome import ForceCalled
from ebcore.errors import OptionError
from ebcore.inputs.bed import OPEN_END
from ebcore.inputs.facts import InputFacts
from ebcore.inputs.known_sites import Sites
from ebcore.inputs.opening import InputFile
from ebcore.inputs.qualities import cutoff_for
from ebcore.inputs.study import Study
from ebcore.inputs.text.reading import TextCounts
from ebcore.options.commands import ReadingCommand
from ebcore.pipeline.chunks import chunk_rows
from ebcore.pipeline.counted import Counted, Wanted, open_reference, open_sites
from ebcore.pipeline.run import Run

TEXT_FORMATS = ("pileup", "sync", "empty")
_ASSUMED_BASES = 1 << 20  # a stream does not tell its length; this gives chunks of the usual size
_FORCE_CALLED_CELLS = 1 << 18  # alleles x pools in one block: the gap between two lines may hold any number


def count_text(
    run: Run, options: ReadingCommand, study: Study, file: InputFile, wanted: Wanted
) -> tuple[InputFacts, Counted]:
    _refuse_what_needs_reads(options, wanted, file.name)
    is_sync = file.format == "sync"
    reference, regions = open_reference(run, options)
    lengths = reference.lengths if reference else {}
    text = TextCounts(file, reference)
    pools = study.pools_by_column(file.name, text.layout)
    ploidy_groups = ploidy_groups_of(options.design.contig_haploids, pools, lengths or None)
    counted = Counted(wanted, ploidy_groups, run.runner.store(), reference, shows_indels=not is_sync)
    sites = open_sites(run, wanted, reference, regions, indels=not is_sync)
    rows = options.execution.chunk_size or chunk_rows(len(pools), _ASSUMED_BASES, 1)
    min_baseq = cutoff_for(np.frombuffer(text.layout.qualities, np.uint8) - np.uint8(33), options.filters.min_baseq)
    names: list[str] = []  # of the contigs so far

    def start_contig(contig: str) -> tuple[int, frozenset[int]]:
        names.append(contig)
        number = counted.ploidy_group_of(contig)
        return number, ploidy_groups[number].absent

    run.progress.start(f"reading {file.name}", measured=file.size is not None)
    reached, batch_size = text.reached, 1 + _FORCE_CALLED_CELLS // len(pools)
    for pileup in text.pileups(len(pools), rows, regions, min_baseq, start_contig):
        number = counted.ploidy_group_of(names[text.reached[0]]) if names else 0
        summary, block = summarise_chunk(pileup, counted.scan_settings(number))
        counted.add(summary)
        if counted.depth_tally:
            block = replace(block, depths=counted.depth_tally(pileup, names))
        batches = _force_called_between(sites, names, reached, text.reached, batch_size) if sites and names else ()
        _keep(counted, block, pileup, batches)
        reached = text.reached
        run.progress.advance_to(file.fraction_read())

    contigs = {name: lengths.get(name) for name in (*names, *lengths)}
    if sites:  # on the contigs that the file lacks
        for number, name in list(enumerate(contigs))[len(names) :]:
            nothing = Block(AlleleTable.zeros(0, len(pools)), counted.ploidy_group_of(name))
            _keep(counted, nothing, PileupCounts(len(pools), 1), sites.between(name, 0, OPEN_END, number, batch_size))
    facts = InputFacts(
        format="sync" if is_sync else "pileup",
        pools=tuple(pools),
        contigs=contigs,
        min_baseqs=(min_baseq,) * len(pools),
        reference_name=reference.name if reference else "",
        regions=regions,
        sites=sites,
        text=text,
    )
    return facts, counted


def _refuse_what_needs_reads(options: ReadingCommand, wanted: Wanted, name: str) -> None:
    if options.filters.primers is not None:
        raise OptionError(
            f"--primers needs alignments: {name} does not say where each read starts. Give the BAM files, or trim "
            "the primers before making it."
        )
    if options.design.by_sample:
        raise OptionError(
            f"--by-sample needs alignments: {name} does not say which read group a read is in. Give the BAM files."
        )
    if wanted.records.mnv:
        raise OptionError(f"--mnv needs alignments: {name} does not say which bases share a read. Give the BAM files.")


def _force_called_between(
    sites: Sites, names: list[str], start: tuple[int, int], end: tuple[int, int], batch_size: int
) -> Iterator[list[ForceCalled]]:
    for number in range(start[0], end[0] + 1):
        first, stop = start[1] if number == start[0] else 0, end[1] if number == end[0] else OPEN_END
        yield from sites.between(names[number], first, stop, number, batch_size)


def _keep(counted: Counted, block: Block, pileup: PileupCounts, batches: Iterable[list[ForceCalled]]) -> None:
    indels = None
    for batch in batches:
        indels = indels or Indels(pileup)
        head, block = block.split(batch[-1][0] << 32 | batch[-1][1])
        counted.candidates.append(with_force_called(head, pileup, indels, batch))
    if block:
        counted.candidates.append(block)
