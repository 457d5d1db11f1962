"""The first pass of a run: reads every input once, and keeps totals, a sample and the candidates."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from ebcore.alleles.digest import Digest, Screen, Totals, digest
from ebcore.alleles.sample import Sample, sample_quota
from ebcore.alleles.table import AlleleTable
from ebcore.errors import InputError, OptionError
from ebcore.inputs.alignments.chunks import Chunk, ChunkCounter, Reading
from ebcore.inputs.alignments.locating import Located, locate
from ebcore.inputs.opening import ALIGNMENTS, InputFile
from ebcore.inputs.qualities import cutoff_for
from ebcore.inputs.reference.fasta import Reference
from ebcore.inputs.text.reading import TextCounts
from ebcore.inputs.user_tables.pools import Pool
from ebcore.inputs.user_tables.primers import Primers, read_primers
from ebcore.inputs.user_tables.regions import read_regions
from ebcore.options import Options
from ebcore.pipeline import study
from ebcore.pipeline.plan import Plan, Regions, chunk_rows
from ebcore.pipeline.resources import Resources
from ebcore.pipeline.spill import Spill

_TEXT_FORMATS = ("pileup", "sync", "empty")
# The paper's moments are small differences of large sums, so they need a far larger sample.
_PAPER_SAMPLE_SCALE = 100


@dataclass(frozen=True)
class Workspace(Resources):
    options: Options


@dataclass
class Counted:
    format: str  # "alignments", "pileup" or "sync"
    pools: list[Pool]
    indels: bool  # whether they were looked for
    totals: Totals
    sample: Sample
    candidates: Spill[AlleleTable]
    primers: Primers | None
    contigs: dict[str, int | None] = field(default_factory=dict)  # in the order of their numbers, with lengths
    min_baseqs: list[int] = field(default_factory=list)  # the cut-off that each pool got
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def start(cls, space: Workspace, format: str, pools: list[Pool], primers: Primers | None = None) -> Counted:
        adaptive = space.options.model == "adaptive"
        sample = Sample(len(pools), sample_quota(len(pools), 1 if adaptive else _PAPER_SAMPLE_SCALE))
        indels = space.options.indels and adaptive and format != "sync"
        totals = Totals.zeros(len(pools), len(primers.cores) if primers else 0)
        return cls(format, pools, indels, totals, sample, space.spill(), primers)

    def screen(self, options: Options) -> Screen:
        least = np.array([1 / pool.haploids if pool.haploids else 0.0 for pool in self.pools])
        cores = self.primers.cores if self.primers else None
        return Screen(least, self.sample.quota, self.sample.ceiling, self.indels, options.model != "adaptive", cores)

    def add(self, part: Digest) -> None:
        self.totals += part.totals
        self.sample.add(part.sample)
        if len(part.candidates):
            self.candidates.append(part.candidates)


def count(space: Workspace, listed: list[Pool] | None) -> Counted:
    options = space.options
    paths = [path for pool in listed for path in pool.paths] if listed else options.inputs
    study.check_distinct(paths)
    first = space.cleanup.enter_context(closing(InputFile(paths[0])))
    if first.format in _TEXT_FORMATS and len(paths) == 1:
        return _count_text(space, listed, first)
    _check_alignments(first)
    pools = study.with_roles(options, listed or study.alignment_pools(options))
    return _count_alignments(space, pools, first)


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
        "index": "is an index. Give the BAM or CRAM file only; its index is found beside it.",
    }
    problem = remedy.get(file.format, f"is a {file.format} file, and not BAM, CRAM, SAM, pileup or sync.")
    if file.format in ("pileup", "sync"):
        problem = "is not BAM, CRAM or SAM. A pileup or sync file holds all the pools, and must be the only input."
    raise InputError(f"{file.name} {problem}")


def _open_reference(space: Workspace) -> tuple[Reference | None, Regions]:
    options, reference = space.options, None
    if options.reference is not None:
        reference = space.cleanup.enter_context(closing(Reference(options.reference, space.scratch)))
    if not options.regions and options.regions_file is None:
        return reference, {}
    return reference, read_regions(options.regions, options.regions_file, reference.lengths if reference else None)


def _count_text(space: Workspace, listed: list[Pool] | None, file: InputFile) -> Counted:
    options = space.options
    if options.primers is not None:
        raise OptionError(
            f"--primers needs alignments: {file.name} does not say where each read starts. Give the BAM files, or "
            "trim the primers before making it."
        )
    reference, regions = _open_reference(space)
    text = TextCounts(file, reference)
    pools = study.with_roles(options, study.text_pools(options, listed, file.name, text.layout))
    counted = Counted.start(space, "sync" if file.format == "sync" else "pileup", pools)
    if options.scheduler is not None:
        counted.warnings.append(f"{file.name} can only be read from start to end, so the Dask scheduler is not used.")
    space.progress.start(f"reading {file.name}", measured=file.size is not None)
    rows = options.chunk_size or chunk_rows(len(pools), 1 << 20, 1)
    cutoff = cutoff_for(np.frombuffer(text.layout.qualities, np.uint8) - np.uint8(33), options.min_baseq)
    counted.min_baseqs = [cutoff] * len(pools)
    for tally in text.tallies(len(pools), rows, regions, cutoff):
        counted.add(digest(tally, counted.screen(options)))
        space.progress.advance_to(file.fraction_read())
    lengths = reference.lengths if reference else {}
    counted.contigs = {name: lengths.get(name) for name in (*text.contigs, *lengths)}
    counted.warnings += text.warnings
    return counted


def _count_alignments(space: Workspace, pools: list[Pool], first: InputFile) -> Counted:
    options = space.options
    paths = [path for pool in pools for path in pool.paths]
    study.check_present(paths)
    reference, regions = _open_reference(space)
    if reference is None:
        raise OptionError(f"{first.name} holds alignments, which need their reference. Give the FASTA with -f.")
    primers = None if options.primers is None else read_primers(options.primers, reference.lengths)
    cluster = None
    if options.scheduler is not None:
        from ebcore.pipeline.cluster import Cluster

        cluster = space.cleanup.enter_context(closing(Cluster(options.scheduler)))
    workers = cluster.workers or 1 if cluster else options.threads
    bases = sum(end - start for pairs in regions.values() for start, end in pairs) or sum(reference.lengths.values())
    plan = Plan.cover(reference, regions, options.chunk_size or chunk_rows(len(pools), bases, workers))

    counted = Counted.start(space, "alignments", pools, primers)
    counted.contigs = dict(reference.lengths)
    files: list[Located] = []
    space.progress.start("checking the files and their indexes")
    for path in paths:
        with closing(InputFile(path) if files else first) as source:
            _check_alignments(source)
            files.append(locate(source, reference, plan.padded, not regions, options.min_baseq, space.scratch))
        counted.warnings += files[-1].warnings
        space.progress.advance_to(len(files) / len(paths))
    numbers = iter(range(len(files)))
    pool_files = tuple(tuple(next(numbers) for _ in pool.paths) for pool in pools)
    reading = Reading(tuple(file.file for file in files), pool_files, options.min_mapq, primers)

    counted.min_baseqs = [min(files[number].file.min_baseq for number in own) for own in pool_files]
    groups = plan.groups(files)
    chunks = plan.chunks(groups, files)
    space.progress.start(f"counting {len(pools):,} pool{'s' * (len(pools) > 1)}")
    if cluster:
        parts = cluster.digests(reading, ((chunk, counted.screen(options)) for chunk in chunks))
    else:
        parts = _digest_here(space, counted, reading, chunks, len(groups))
    for done, part in enumerate(parts, 1):
        counted.add(part)
        space.progress.advance_to(done / len(groups))
    return counted


def _digest_here(
    space: Workspace, counted: Counted, reading: Reading, chunks: Iterator[Chunk], total: int
) -> Iterator[Digest]:
    """A chunk for each thread. Those left without one take pools of the others', or else help to decompress."""
    threads, pools = space.threads, len(reading.pool_files)
    decoders = max(threads.count // max(total * pools, 1), 1)
    own = threading.local()

    def run(chunk: Chunk) -> Digest:
        if not hasattr(own, "counter"):
            own.counter = ChunkCounter(reading, threads.check_cancelled, threads.count)
        return digest(own.counter.count(chunk, threads.share, decoders), counted.screen(space.options))

    return threads.map(run, chunks)
