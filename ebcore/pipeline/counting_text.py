"""The first pass over a pileup or sync file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from ebcore.alleles._indels import Indels
from ebcore.alleles.block import Block
from ebcore.alleles.chunk_summary import summarise_chunk
from ebcore.alleles.force_called import with_force_called
from ebcore.alleles.table import AlleleTable
from ebcore.counts._pileup import PileupCounts
from ebcore.counts.genome import ForceCalled
from ebcore.errors import OptionError
from ebcore.inputs import study
from ebcore.inputs.bed import OPEN_END
from ebcore.inputs.contigs import name_hint
from ebcore.inputs.opening import InputFile
from ebcore.inputs.pools import Pool
from ebcore.inputs.qualities import cutoff_for
from ebcore.inputs.text.reading import TextCounts
from ebcore.options import Options
from ebcore.pipeline.chunks import chunk_rows
from ebcore.pipeline.counted import Counted, Workspace
from ebcore.pipeline.runners import LocalRunner

if TYPE_CHECKING:
    from ebcore.inputs.known_sites import Sites

_FORCE_CALLED_CELLS = 1 << 18  # alleles x pools in one block: the gap between two lines may hold any number


def count_text(space: Workspace, force_called: list[Pool] | None, file: InputFile) -> Counted:
    options = space.options
    _refuse_what_needs_reads(options, file.name)
    reference, regions = space.open_reference()
    text = TextCounts(file, reference)
    pools = study.with_roles(options, study.text_pools(options, force_called, file.name, text.layout))
    counted = Counted(options, "sync" if file.format == "sync" else "pileup", pools, LocalRunner(space), reference)
    sites = space.open_sites(reference, regions, file.format != "sync")
    if options.scheduler is not None:
        counted.warnings.append(f"{file.name} can only be read from start to end, so the Dask scheduler is not used.")
    space.progress.start(f"reading {file.name}", measured=file.size is not None)
    rows = options.chunk_size or chunk_rows(len(pools), 1 << 20, 1)
    cutoff = cutoff_for(np.frombuffer(text.layout.qualities, np.uint8) - np.uint8(33), options.min_baseq)
    counted.min_baseqs = [cutoff] * len(pools)
    names: list[str] = []

    def ploidy_group_of(contig: str) -> tuple[int, frozenset[int]]:
        names.append(contig)
        return counted.ploidy_group_of(contig), counted.ploidy_groups[counted.ploidy_group_of(contig)].absent

    reached, most = text.reached, 1 + _FORCE_CALLED_CELLS // len(pools)
    for pileup in text.pileups(len(pools), rows, regions, cutoff, ploidy_group_of):
        part, block = summarise_chunk(
            pileup, counted.scan_settings(counted.ploidy_group_of(names[text.reached[0]]) if names else 0)
        )
        counted.add(part)
        _keep(
            counted,
            block,
            pileup,
            _force_called_between(sites, names, reached, text.reached, most) if sites and names else (),
        )
        reached = text.reached
        space.progress.advance_to(file.fraction_read())
    lengths = reference.lengths if reference else {}
    counted.contigs = {name: lengths.get(name) for name in (*names, *lengths)}
    for number, name in enumerate(counted.contigs):
        if sites and number >= len(names):
            nothing = Block(AlleleTable.zeros(0, len(pools)), counted.ploidy_group_of(name))
            _keep(counted, nothing, PileupCounts(len(pools), 1), sites.between(name, 0, OPEN_END, number, most))
    counted.warnings += [*text.warnings, *(sites.warnings if sites else ())]
    for name in [name for own in counted.ploidy_groups for name in own.contigs if name not in counted.contigs][:1]:
        hint = name_hint(name, names)
        counted.warnings.append(f"--contig-haploids names {name!r}, which {file.name} does not have. {hint}".strip())
    return counted


def _refuse_what_needs_reads(options: Options, name: str) -> None:
    for is_asked, flag, lack in (
        (
            options.primers is not None,
            "--primers",
            "where each read starts. Give the BAM files, or trim the primers before making it",
        ),
        (options.by_sample, "--by-sample", "which read group a read is in. Give the BAM files"),
        (options.mnv, "--mnv", "which bases share a read. Give the BAM files"),
    ):
        if is_asked:
            raise OptionError(f"{flag} needs alignments: {name} does not say {lack}.")


def _force_called_between(
    sites: Sites, names: list[str], start: tuple[int, int], end: tuple[int, int], most: int
) -> Iterator[list[ForceCalled]]:
    for number in range(start[0], end[0] + 1):
        first, stop = start[1] if number == start[0] else 0, end[1] if number == end[0] else OPEN_END
        yield from sites.between(names[number], first, stop, number, most)


def _keep(counted: Counted, block: Block, pileup: PileupCounts, batches: Iterable[list[ForceCalled]]) -> None:
    indels = None
    for batch in batches:
        indels = indels or Indels(pileup)
        head, block = block.split(batch[-1][0] << 32 | batch[-1][1])
        counted.candidates.append(with_force_called(head, pileup, indels, batch))
    if block:
        counted.candidates.append(block)
