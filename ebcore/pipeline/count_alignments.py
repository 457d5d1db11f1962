"""The first pass over BAM, CRAM and SAM files."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcore import wording
from ebcore.alleles.block import Block
from ebcore.alleles.chunk_summary import ChunkSummary, ScanSettings, summarise_chunk
from ebcore.alleles.window_depths import DepthTally
from ebcore.calling.ploidy_groups import ploidy_groups_of
from ebcore.counts.genome import ForceCalled
from ebcore.errors import InputError, OptionError
from ebcore.inputs.bam.chunks import MAX_OPEN_CRAMS, Chunk, ChunkCounter, Reading
from ebcore.inputs.bam.files import Opened, open_alignments
from ebcore.inputs.bam.headers import not_in_reference
from ebcore.inputs.bam.locating import Located, locate
from ebcore.inputs.facts import InputFacts
from ebcore.inputs.fasta import Reference
from ebcore.inputs.known_sites import Sites
from ebcore.inputs.opening import ALIGNMENTS, InputFile
from ebcore.inputs.primers import read_primers
from ebcore.inputs.regions import Regions
from ebcore.inputs.study import Study, sample_names
from ebcore.options.commands import ReadingCommand
from ebcore.pipeline.chunks import Plan, chunk_rows
from ebcore.pipeline.counted import Counted, Wanted, open_reference, open_sites
from ebcore.pipeline.dask_runner import DaskRunner
from ebcore.pipeline.run import Run
from ebcore.pipeline.threads import Threads

_BATCHES_PER_WORKER = 16  # of files; a task on a cluster costs the command more than reading an index does


def count_alignments(
    run: Run, options: ReadingCommand, study: Study, first: InputFile, wanted: Wanted
) -> tuple[InputFacts, Counted]:
    """`first` is the first of the study's files, which is open already."""
    design, filters = options.design, options.filters
    _check_alignments(first)
    pools = [] if design.by_sample else study.pools_by_file()
    study.check_present()
    reference, regions = open_reference(run, options)
    if reference is None:
        raise OptionError(f"{first.name} holds alignments, which need their reference. Give the FASTA with -f.")
    primers = None if filters.primers is None else read_primers(filters.primers, reference.lengths)
    sites = open_sites(run, wanted, reference, regions, indels=True)
    opened = _open(run, options, study.paths, first, reference, regions)
    pools = pools or study.pools_by_sample([file.samples for file in opened])
    ploidy_groups = ploidy_groups_of(design.contig_haploids, pools, reference.lengths)
    counted = Counted(wanted, ploidy_groups, run.runner.store(), reference, primers=primers)

    bases = sum(end - start for pairs in regions.values() for start, end in pairs) or sum(reference.lengths.values())
    # The pools of one file are counted at once, and each takes as much memory again while it is.
    at_once = max(len(file.sample_names) for file in opened) if design.by_sample else 0
    rows = options.execution.chunk_size or chunk_rows(len(pools) + at_once, bases, run.runner.workers)
    plan = Plan.cover(reference, regions, rows)
    located = _locate(run, plan, opened)
    file_numbers = {path: number for number, path in enumerate(study.paths)}
    reading = Reading(
        files=tuple(file.file for file in located),
        pool_files=tuple(tuple(file_numbers[path] for path in pool.paths) for pool in pools),
        min_mapq=filters.min_mapq,
        primers=primers,
        keeps_links=wanted.records.mnv,
        pools_by_read_group=_pools_by_read_group(opened) if design.by_sample else {},
    )
    _count_chunks(run, plan, located, reading, sites, counted)

    facts = InputFacts(
        format="alignments",
        pools=tuple(pools),
        contigs=dict(reference.lengths),
        min_baseqs=tuple(min(reading.files[number].min_baseq for number in own) for own in reading.pool_files),
        reference_name=reference.name,
        regions=regions,
        sites=sites,
        paths=study.paths,
        opened=opened,
        located=located,
        primers=primers,
    )
    return facts, counted


def _open(
    run: Run, options: ReadingCommand, paths: list[str], first: InputFile, reference: Reference, regions: Regions
) -> list[Opened]:
    """Check each file's header. With a scheduler, its workers take over as the run's runner."""
    # Connected first, since a wrong address should not wait for a SAM file to be copied.
    scheduler = options.execution.scheduler
    dask = None if scheduler is None else run.own(DaskRunner(scheduler))
    opened: list[Opened] = []
    for path in run.with_progress("checking the files", paths, len(paths)):
        with closing(InputFile(path) if opened else first) as source:
            _check_alignments(source)
            called = regions or reference.lengths
            opened.append(
                open_alignments(source, reference, called, options.filters, options.design.by_sample, run.scratch)
            )
    if dask is not None:
        needed = {own.file.path: (own.file.name, own.file.size) for own in opened}
        for own in opened:
            if own.file.cram_reference:
                beside = [own.file.cram_reference, *(own.indexes.values() or [run.scratch])]
                needed |= dict.fromkeys(beside, (own.file.name, -1))
        dask.admit_workers(needed)
        run.runner = dask
    return opened


def _locate(run: Run, plan: Plan, opened: list[Opened]) -> list[Located]:
    size = math.ceil(len(opened) / (_BATCHES_PER_WORKER * run.runner.workers))
    batches = [opened[start : start + size] for start in range(0, len(opened), size)]
    results = run.runner.map(partial(_locate_batch, plan.padded, not plan.regions, run.scratch), batches)
    files: list[Located] = []
    for batch in run.with_progress("reading or making the indexes", results, len(batches)):
        for located in batch:
            if located.unknown_contig is not None:
                raise not_in_reference(located.file.name, located.unknown_contig, plan.reference)
        files += batch
    return files


def _count_chunks(
    run: Run, plan: Plan, files: list[Located], reading: Reading, sites: Sites | None, counted: Counted
) -> None:
    ploidy_groups = np.array([counted.ploidy_group_of(name) for name in plan.names])[plan.owned[:, 0]]
    has_sites = [any(_force_called_in(sites, plan, [row], 1)) for row in range(len(plan.owned))] if sites else []
    chunk_segments = plan.groups(files, ploidy_groups, has_sites)

    def tasks() -> Iterator[_Task]:
        for segments, chunk in zip(chunk_segments, plan.chunks(chunk_segments, files), strict=True):
            number = int(ploidy_groups[segments[0]])
            yield _Task(
                replace(chunk, absent=counted.ploidy_groups[number].absent),
                counted.scan_settings(number),
                [allele for batch in _force_called_in(sites, plan, segments.tolist()) for allele in batch],
                plan.beside(segments) if reading.keeps_links else None,
            )

    counting = _Counting(reading, counted.depth_tally, run.threads)
    summaries = run.runner.map_keeping(counting, tasks(), counted.candidates)
    stage = f"counting {wording.counted(len(reading.pool_files), 'pool')}"
    for summary in run.with_progress(stage, summaries, len(chunk_segments)):
        counted.add(summary)


def _locate_batch(segments: NDArray[np.int64], whole_genome: bool, scratch: str, batch: list[Opened]) -> list[Located]:
    return [locate(segments, whole_genome, scratch, opened) for opened in batch]


def _check_alignments(file: InputFile) -> None:
    if file.format in ALIGNMENTS:
        return
    remedy = {
        "empty": "is empty, without even a header. Make it again.",
        "FASTA": "is a FASTA file, and not reads. Give the reference with -f.",
        "FASTQ": "holds unaligned reads (FASTQ). Align them first, and give the sorted BAM.",
        "headerless SAM": "is SAM without its header. Write it with `samtools view -h`.",
        "UTF-16 text": "is UTF-16 text. Save it as UTF-8.",
        "Zstandard": "is compressed with Zstandard. Pipe it in: zstdcat FILE | ebcore call ... -",
        "variant table": "is a table of variants, and not reads. Give the BAM files.",
        "index": "is an index. Give the BAM or CRAM file only; its index is found beside it.",
    }
    problem = remedy.get(file.format, f"is a {file.format} file, and not BAM, CRAM, SAM, pileup or sync.")
    if file.format in ("pileup", "sync"):
        problem = "is not BAM, CRAM or SAM. A pileup or sync file holds all the pools, and must be the only input."
    raise InputError(f"{file.name} {problem}")


def _pools_by_read_group(opened: list[Opened]) -> dict[int, dict[bytes, int]]:
    """For --by-sample: by file, the pool of each read group."""
    pool_of = {sample: pool for pool, sample in enumerate(sample_names([file.samples for file in opened]))}
    by_file = {}
    for number, file in enumerate(opened):
        by_file[number] = {group.encode(): pool_of[sample] for group, sample in file.samples.items()}
        if len(file.sample_names) == 1:  # a read without a group can be of no other sample
            by_file[number][b""] = pool_of[file.sample_names[0]]
    return by_file


def _force_called_in(
    sites: Sites | None, plan: Plan, segments: Sequence[int], batch_size: int = 1 << 62
) -> Iterator[list[ForceCalled]]:
    for number, start, end in plan.owned[segments].tolist():
        yield from sites.between(plan.names[number], start, end, number, batch_size) if sites else ()


@dataclass(frozen=True)
class _Task:
    chunk: Chunk
    scan_settings: ScanSettings
    force_called: list[ForceCalled]
    beside: NDArray[np.uint8] | None


class _Counting:
    """The step of this pass. Each thread's pileup and open files last as long as it does.

    Of the command's own `threads`, those left without a chunk take pools of the others'.
    """

    def __init__(self, reading: Reading, depth_tally: DepthTally | None, threads: Threads | None = None) -> None:
        self._reading, self._depth_tally, self._threads, self._own = reading, depth_tally, threads, threading.local()
        self._open_crams = threading.Semaphore(MAX_OPEN_CRAMS)

    def __reduce__(self) -> tuple[Any, ...]:
        """A Dask worker has threads of its own."""
        return _Counting, (self._reading, self._depth_tally)

    def __call__(self, task: _Task) -> tuple[ChunkSummary, Block]:
        threads = self._threads
        if not hasattr(self._own, "counter"):
            check_cancelled = threads.check_cancelled if threads else lambda: None
            self._own.counter = ChunkCounter(self._reading, self._open_crams, check_cancelled)
        counter = self._own.counter
        pileup = counter.count(task.chunk, threads.run_on_idle_threads) if threads else counter.count(task.chunk)
        summary, block = summarise_chunk(pileup, task.scan_settings, task.force_called, task.beside)
        if self._depth_tally:
            names = dict(zip(task.chunk.contigs.tolist(), task.chunk.contig_names, strict=True))
            block = replace(block, depths=self._depth_tally(pileup, names))
        return summary, block
