"""The first pass over BAM, CRAM and SAM files."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles.block import Block
from ebcore.alleles.chunk_summary import ChunkSummary, ScanSettings, summarise_chunk
from ebcore.counts.genome import ForceCalled
from ebcore.errors import InputError, OptionError
from ebcore.inputs import study
from ebcore.inputs.bam.chunks import MAX_OPEN_CRAMS, Chunk, ChunkCounter, Reading
from ebcore.inputs.bam.files import Opened, open_alignments
from ebcore.inputs.bam.headers import not_in_reference
from ebcore.inputs.bam.locating import Located, locate
from ebcore.inputs.fasta import Reference
from ebcore.inputs.opening import ALIGNMENTS, InputFile
from ebcore.inputs.pools import Pool
from ebcore.inputs.primers import Primers, read_primers
from ebcore.pipeline.chunks import Plan, Regions, chunk_rows
from ebcore.pipeline.counted import Counted, Workspace
from ebcore.pipeline.runners import LocalRunner, Runner
from ebcore.pipeline.threads import Threads

if TYPE_CHECKING:
    from ebcore.inputs.known_sites import Sites

_BATCHES_PER_WORKER = 16  # of files; a task on a cluster costs the command more than reading an index does


def count_alignments(space: Workspace, force_called: list[Pool] | None, paths: list[str], first: InputFile) -> Counted:
    options = space.options
    _check_alignments(first)
    pools = [] if options.by_sample else study.with_roles(options, force_called or study.alignment_pools(options))
    study.check_present(paths)
    reference, regions = space.open_reference()
    if reference is None:
        raise OptionError(f"{first.name} holds alignments, which need their reference. Give the FASTA with -f.")
    primers = None if options.primers is None else read_primers(options.primers, reference.lengths)
    sites = space.open_sites(reference, regions, True)
    runner, opened = _open(space, paths, first, reference, regions)
    samples = [file.samples for file in opened]
    pools = pools or study.with_roles(options, study.sample_pools(options, samples))
    counted = Counted(options, "alignments", pools, runner, reference, primers)
    counted.contigs = dict(reference.lengths)
    counted.warnings += [*(sites.warnings if sites else ()), *(warning for file in opened for warning in file.warnings)]
    if not options.by_sample:
        counted.warnings += study.merged_samples_warnings(opened)
    if counted.indels:
        by_path = dict(zip(paths, opened, strict=True))
        counted.warnings += study.mixed_platform_warnings(pools, by_path, options.by_sample)

    bases = sum(end - start for pairs in regions.values() for start, end in pairs) or sum(reference.lengths.values())
    # The pools of one file are counted at once, and each takes as much memory again while it is.
    at_once = max(len(set(own.values())) for own in samples) if options.by_sample else 0
    plan = Plan.cover(reference, regions, options.chunk_size or chunk_rows(len(pools) + at_once, bases, runner.workers))
    files = _locate(space, runner, plan, opened)
    counted.warnings += [warning for file in files for warning in file.warnings]
    reading = _reading(space, pools, paths, opened, files, primers)
    counted.min_baseqs = [min(files[number].file.min_baseq for number in own) for own in reading.pool_files]

    ploidy_groups = np.array([counted.ploidy_group_of(name) for name in reference.lengths])[plan.owned[:, 0]]
    groups = plan.groups(
        files,
        ploidy_groups,
        [any(_force_called_in(sites, plan, [row], 1)) for row in range(len(plan.owned) if sites else 0)],
    )

    def tasks() -> Iterator[_Task]:
        for group, chunk in zip(groups, plan.chunks(groups, files), strict=True):
            number = int(ploidy_groups[group[0]])
            yield _Task(
                replace(chunk, absent=counted.ploidy_groups[number].absent),
                counted.scan_settings(number),
                [allele for batch in _force_called_in(sites, plan, group.tolist()) for allele in batch],
                plan.beside(group) if options.mnv else None,
            )

    space.progress.start(f"counting {len(pools):,} pool{'s' * (len(pools) > 1)}")
    step = _Counting(reading, None if runner.is_remote else space.threads)
    for done, part in enumerate(runner.map_keeping(step, tasks(), counted.candidates), 1):
        counted.add(part)
        space.progress.advance_to(done / len(groups))
    return counted


def _open(
    space: Workspace, paths: list[str], first: InputFile, reference: Reference, regions: Regions
) -> tuple[Runner, list[Opened]]:
    cluster = None
    if space.options.scheduler is not None:  # first, since a wrong address should not wait for a SAM file to be copied
        from ebcore.pipeline.cluster import Cluster

        cluster = space.cleanup.enter_context(closing(Cluster(space.options.scheduler)))
    opened: list[Opened] = []
    space.progress.start("checking the files")
    for path in paths:
        with closing(InputFile(path) if opened else first) as source:
            _check_alignments(source)
            opened.append(
                open_alignments(source, reference, regions or reference.lengths, space.options, space.scratch)
            )
        space.progress.advance_to(len(opened) / len(paths))
    if cluster is None:
        return LocalRunner(space), opened
    needed = {own.file.path: (own.file.name, own.file.size) for own in opened}
    for own in (own for own in opened if own.file.cram_reference):
        needed |= dict.fromkeys(
            [str(own.file.cram_reference), *(own.indexes.values() or [space.scratch])], (own.file.name, -1)
        )
    cluster.admit_workers(needed)
    return cluster, opened


def _locate(space: Workspace, runner: Runner, plan: Plan, opened: list[Opened]) -> list[Located]:
    space.progress.start("reading or making the indexes")
    size = math.ceil(len(opened) / (_BATCHES_PER_WORKER * runner.workers))
    batches = (opened[start : start + size] for start in range(0, len(opened), size))
    files: list[Located] = []
    for batch in runner.map(partial(_locate_batch, plan.padded, not plan.regions, space.scratch), batches):
        for located in batch:
            if located.unknown_contig is not None:
                raise not_in_reference(located.file.name, located.unknown_contig, plan.reference)
        files += batch
        space.progress.advance_to(len(files) / len(opened))
    return files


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


def _reading(
    space: Workspace,
    pools: list[Pool],
    paths: list[str],
    opened: list[Opened],
    files: list[Located],
    primers: Primers | None,
) -> Reading:
    options, numbers = space.options, {path: number for number, path in enumerate(paths)}
    shared = {}
    if options.by_sample:
        pool_of = {sample: pool for pool, sample in enumerate(study.sample_names([file.samples for file in opened]))}
        for number, file in enumerate(opened):
            shared[number] = {group.encode(): pool_of[sample] for group, sample in file.samples.items()}
            if len(set(file.samples.values())) == 1:  # a read without a group can be of no other sample
                shared[number][b""] = shared[number][next(iter(shared[number]))]
    pool_files = tuple(tuple(numbers[path] for path in pool.paths) for pool in pools)
    return Reading(tuple(file.file for file in files), pool_files, options.min_mapq, primers, options.mnv, shared)


def _force_called_in(
    sites: Sites | None, plan: Plan, segments: Sequence[int], most: int = 1 << 62
) -> Iterator[list[ForceCalled]]:
    for number, start, end in plan.owned[segments].tolist():
        yield from sites.between(plan.names[number], start, end, number, most) if sites else ()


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

    def __init__(self, reading: Reading, threads: Threads | None = None) -> None:
        self._reading, self._threads, self._own = reading, threads, threading.local()
        self._open_crams = threading.Semaphore(MAX_OPEN_CRAMS)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Counting, (self._reading,)

    def __call__(self, task: _Task) -> tuple[ChunkSummary, Block]:
        threads = self._threads
        if not hasattr(self._own, "counter"):
            check_cancelled = threads.check_cancelled if threads else lambda: None
            self._own.counter = ChunkCounter(self._reading, self._open_crams, check_cancelled)
        counter = self._own.counter
        pileup = counter.count(task.chunk, threads.run_on_idle_threads) if threads else counter.count(task.chunk)
        return summarise_chunk(pileup, task.scan_settings, task.force_called, task.beside)
