"""Counts one chunk of the genome from all the alignment files. This is what threads and cluster workers run."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ebcore.counts._pileup import PileupCounts
from ebcore.errors import InputError
from ebcore.inputs.bam._bgzf import HAS_LIBDEFLATE, Damaged
from ebcore.inputs.bam._read_groups import ReadGroups, Ungrouped
from ebcore.inputs.bam._reads import ReadCounter, TooDeep, pack_reference, sum_placements
from ebcore.inputs.bam._sources import HtsFile, InflatedBam, Source, Unsorted
from ebcore.inputs.bam.files import AlignmentFile, explained
from ebcore.inputs.primers import Primers

MAX_OPEN_CRAMS = 128  # over all threads of a process; each takes two files, and memory for its index

# Calls a function, on up to so many threads at once, and returns when all have.
RunOnIdleThreads = Callable[[Callable[[], None], int], None]


@dataclass(frozen=True)
class Chunk:
    """Segments of the genome laid end to end, one base a row."""

    contigs: NDArray[np.int32]  # by segment, numbered as in the reference
    contig_names: list[str]
    segments: NDArray[np.int64]  # start, end and first row
    reference: NDArray[np.uint8]  # by row
    tested: NDArray[np.uint8]  # by row; the other rows are margins, or lie outside the regions
    file_contigs: NDArray[np.int32]  # files x segments
    offsets: NDArray[np.uint64]  # files x segments
    absent: frozenset[int] = frozenset()  # the pools that lack these contigs, whose reads there are strays


@dataclass(frozen=True)
class Reading:
    """What is the same for every chunk."""

    files: tuple[AlignmentFile, ...]
    pool_files: tuple[tuple[int, ...], ...]
    min_mapq: int
    primers: Primers | None = None
    keeps_links: bool = False
    pools_by_read_group: Mapping[int, Mapping[bytes, int]] = field(default_factory=dict)  # by file, for --by-sample

    def batches(self) -> list[list[int]]:
        """Pools that share files are counted together, so that each file is read once."""
        batch_of = [[pool] for pool in range(len(self.pool_files))]
        for pools in self.pools_by_read_group.values():
            joined = sorted({member for pool in pools.values() for member in batch_of[pool]})
            for pool in joined:
                batch_of[pool] = joined
        return [batch for pool, batch in enumerate(batch_of) if batch[0] == pool]


class ChunkCounter:
    """Keeps a pileup and open CRAMs from one chunk to the next, so it serves one thread only."""

    def __init__(self, reading: Reading, open_crams: threading.Semaphore, check_cancelled: Callable[[], None]) -> None:
        """The counters of a process share `open_crams`, and take one for each CRAM that they keep open."""
        self._reading, self._open_crams, self._check_cancelled = reading, open_crams, check_cancelled
        self._batches = reading.batches()
        self._pileup: PileupCounts | None = None
        self._crams: dict[int, HtsFile] = {}
        self._may_stay_open: set[int] = set()

    def count(self, chunk: Chunk, run_on_idle_threads: RunOnIdleThreads = lambda work, _: work()) -> PileupCounts:
        pileup = self._lay_out(chunk)
        packed, reading = pack_reference(pileup), self._reading
        unclaimed, claiming = iter(self._batches), threading.Lock()
        faults: dict[int, Exception] = {}

        def claim() -> list[int] | None:
            with claiming:
                return None if faults else next(unclaimed, None)

        def count_pools() -> None:
            counters: list[ReadCounter] = []
            while batch := claim():
                try:
                    while len(counters) < len(batch):
                        counters.append(
                            ReadCounter(pileup, packed, reading.min_mapq, self._check_cancelled, reading.primers)
                        )
                    self._count_batch(counters[: len(batch)], batch, chunk)
                except Exception as error:
                    faults[batch[0]] = error

        run_on_idle_threads(count_pools, len(self._batches))
        if faults:  # all earlier pools were counted, so this is the fault that one thread would have met
            raise faults[min(faults)]
        sum_placements(pileup)
        return pileup

    def _lay_out(self, chunk: Chunk) -> PileupCounts:
        rows = len(chunk.reference)
        if self._pileup is None or self._pileup.capacity < rows:
            self._pileup = None  # free the old one first
            self._pileup = PileupCounts(
                len(self._reading.pool_files), rows + rows // 16, self._reading.primers is not None
            )
        pileup = self._pileup
        pileup.reuse(rows)
        starts, ends, first_rows = chunk.segments.T
        pileup.keeps_links = self._reading.keeps_links
        pileup.contigs[:rows] = np.repeat(chunk.contigs, ends - starts)
        pileup.positions[:rows] = np.arange(rows) + np.repeat(starts - first_rows, ends - starts)
        pileup.reference[:rows] = chunk.reference
        pileup.tested[:rows] = chunk.tested
        return pileup

    def _count_batch(self, counters: list[ReadCounter], batch: list[int], chunk: Chunk) -> None:
        self._check_cancelled()
        places = {pool: place for place, pool in enumerate(batch) if pool not in chunk.absent}
        for counter, pool in zip(counters, batch, strict=True):
            counter.start_pool(pool)
        pool_of_file = {number: pool for pool in places for number in self._reading.pool_files[pool]}
        for number, pool in pool_of_file.items():
            if chunk.offsets[number].any():
                shared = self._reading.pools_by_read_group.get(number)
                groups = ReadGroups({name: places.get(own, -1) for name, own in shared.items()}) if shared else None
                self._count_file(counters[places[pool]], number, chunk, groups, counters)
        for counter in counters:
            counter.finish_pool()

    def _count_file(
        self,
        counter: ReadCounter,
        number: int,
        chunk: Chunk,
        groups: ReadGroups | None,
        batch: list[ReadCounter],
    ) -> None:
        file, where = self._reading.files[number], (chunk.segments, chunk.file_contigs[number], chunk.offsets[number])
        with explained(file.name), self._open(number) as source:
            try:
                counter.add(source, *where, file.min_baseq, file.duplicate_fraction, groups, batch)
            except Ungrouped as error:
                raise InputError(
                    f"{file.name}: read {error.args[0]!r} near "
                    f"{chunk.contig_names[counter.segment]}:{counter.position + 1} "
                    "is in no read group of the header, so its sample is unknown. Mend it with `samtools addreplacerg`."
                ) from None
            except (Damaged, Unsorted, TooDeep) as error:
                place = f" near {chunk.contig_names[counter.segment]}:{counter.position + 1}"
                if isinstance(error, TooDeep):
                    raise InputError(
                        f"{file.name} has over {error.args[0]:,} reads{place}, the limit. "
                        "Thin it with `samtools view -s`."
                    ) from None
                if isinstance(error, Damaged) and file.cram_reference:
                    raise InputError(
                        f"{file.name} cannot be decoded{place}: it is damaged, or was compressed against another "
                        "reference. Give the very FASTA that it was made with."
                    ) from None
                with explained(file.name, place=place):
                    raise

    @contextmanager
    def _open(self, number: int) -> Iterator[Source]:
        """BAMs are opened anew each time, which is cheap and keeps any number of pools within the limit on files."""
        file = self._reading.files[number]
        if file.cram_index:
            cram = self._crams.pop(number, None)
            if cram is None:
                cram = HtsFile(file.path, file.cram_reference)
                if not cram.load_index(file.cram_index):
                    raise Damaged("its index cannot be read")
            yield cram
            if number in self._may_stay_open or self._open_crams.acquire(blocking=False):
                self._may_stay_open.add(number)
                self._crams[number] = cram
            else:
                cram.close()
        elif HAS_LIBDEFLATE:
            descriptor = os.open(file.path, os.O_RDONLY)
            try:
                yield InflatedBam(descriptor)
            finally:
                os.close(descriptor)
        else:
            with closing(HtsFile(file.path)) as bam:
                yield bam
