"""Counts one chunk of the genome from all the alignment files. This is what threads and cluster workers run."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, nullcontext
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles._tally import Tally
from ebcore.errors import InputError
from ebcore.inputs.alignments._bgzf import HAS_LIBDEFLATE, Damaged
from ebcore.inputs.alignments._reads import ReadCounter, TooDeep, pack_reference, sum_placements
from ebcore.inputs.alignments._sources import HtsFile, InflatedBam, Source, Unsorted
from ebcore.inputs.alignments.locating import AlignmentFile, explained
from ebcore.inputs.user_tables.primers import Primers

_MOST_OPEN_CRAMS = 128  # over all threads; each takes two files, and memory for its index

# Calls a function, on up to so many threads at once, and returns when all have.
Share = Callable[[Callable[[], None], int], None]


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


@dataclass(frozen=True)
class Reading:
    """What is the same for every chunk."""

    files: tuple[AlignmentFile, ...]
    pool_files: tuple[tuple[int, ...], ...]
    min_mapq: int
    primers: Primers | None = None


class ChunkCounter:
    """Keeps a tally and open CRAMs from one chunk to the next, so it serves one thread only."""

    def __init__(self, reading: Reading, check_cancelled: Callable[[], None] = lambda: None, siblings: int = 4) -> None:
        """`siblings` is the number of counters in this process."""
        self._open_crams = _MOST_OPEN_CRAMS // siblings
        self._reading, self._check_cancelled = reading, check_cancelled
        self._tally: Tally | None = None
        self._crams: dict[int, HtsFile] = {}

    def count(self, chunk: Chunk, share: Share = lambda work, _: work(), decoders: int = 1) -> Tally:
        """`decoders` is the number of threads for each file."""
        tally = self._lay_out(chunk)
        packed, reading = pack_reference(tally), self._reading
        unclaimed, claiming = iter(range(len(reading.pool_files))), threading.Lock()
        faults: dict[int, Exception] = {}

        def claim() -> int | None:
            with claiming:
                return None if faults else next(unclaimed, None)

        def count_pools() -> None:
            counter = ReadCounter(tally, packed, reading.min_mapq, self._check_cancelled, reading.primers)
            while (pool := claim()) is not None:
                try:
                    self._count_pool(counter, pool, chunk, decoders)
                except Exception as error:
                    faults[pool] = error

        share(count_pools, len(reading.pool_files))
        if faults:  # all earlier pools were counted, so this is the fault that one thread would have met
            raise faults[min(faults)]
        sum_placements(tally)
        return tally

    def _lay_out(self, chunk: Chunk) -> Tally:
        rows = len(chunk.reference)
        if self._tally is None or self._tally.capacity < rows:
            self._tally = None  # free the old one first
            self._tally = Tally(len(self._reading.pool_files), rows + rows // 16, self._reading.primers is not None)
        tally = self._tally
        tally.keep_last(0)
        starts, ends, first_rows = chunk.segments.T
        tally.rows = rows
        tally.contigs[:rows] = np.repeat(chunk.contigs, ends - starts)
        tally.positions[:rows] = np.arange(rows) + np.repeat(starts - first_rows, ends - starts)
        tally.reference[:rows] = chunk.reference
        tally.tested[:rows] = chunk.tested
        return tally

    def _count_pool(self, counter: ReadCounter, pool: int, chunk: Chunk, threads: int) -> None:
        self._check_cancelled()
        for number in self._reading.pool_files[pool]:
            if chunk.offsets[number].any():
                self._count_file(counter, pool, number, chunk, threads)
        counter.finish(pool)

    def _count_file(self, counter: ReadCounter, pool: int, number: int, chunk: Chunk, threads: int) -> None:
        file = self._reading.files[number]
        with explained(file.name), self._open(number, threads) as source:
            try:
                counter.add(
                    pool, source, chunk.segments, chunk.file_contigs[number], chunk.offsets[number], file.min_baseq
                )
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
    def _open(self, number: int, threads: int) -> Iterator[Source]:
        """BAMs are opened anew each time, which is cheap and keeps any number of pools within the limit on files."""
        file = self._reading.files[number]
        if file.cram_index:
            cram = self._crams.pop(number, None)
            if cram is None:
                cram = HtsFile(file.path, file.cram_reference, threads)
                if not cram.load_index(file.cram_index):
                    raise Damaged("its index cannot be read")
            yield cram
            if number < self._open_crams:
                self._crams[number] = cram
            else:
                cram.close()
        elif HAS_LIBDEFLATE:
            descriptor = os.open(file.path, os.O_RDONLY)
            try:
                with ThreadPoolExecutor(1) if threads > 1 else nullcontext() as helper:
                    yield InflatedBam(descriptor, helper)
            finally:
                os.close(descriptor)
        else:
            with closing(HtsFile(file.path, threads=threads)) as bam:
                yield bam
