"""Finds where in an alignment file each segment of a run starts. A file without a fitting index is indexed."""

from __future__ import annotations

import os
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ebcore.errors import InputError
from ebcore.inputs.bam._bgzf import Damaged
from ebcore.inputs.bam._sources import HtsFile
from ebcore.inputs.bam.cram_index import fits_cram
from ebcore.inputs.bam.duplicates import duplicate_fraction
from ebcore.inputs.bam.files import AlignmentFile, Opened, explained
from ebcore.inputs.qualities import cutoff_for
from ebcore.interrupts import interruptibly
from ebcore.scratch import scratch_file

_SAMPLED_QUALITIES = 30_000  # a few hundred reads: enough to tell one platform from another


@dataclass(frozen=True)
class Located:
    """A file, and where in it each of the run's segments starts."""

    file: AlignmentFile
    contigs: NDArray[np.int32]  # in the file's own numbering
    offsets: NDArray[np.uint64]  # 0 for a segment without any
    stale_index: str | None  # one beside the file that does not fit it
    has_first_reads: bool  # they could be read, so the cut-off of base quality and the duplicates are fitted to them
    unknown_contig: str | None  # a contig with reads that the reference lacks, which would be lost in silence


def locate(segments: NDArray[np.int64], whole_genome: bool, scratch: str, opened: Opened) -> Located:
    """`segments` has a row of contig, start and end for each; contigs are numbered as in the reference."""
    name, path, cram_reference = opened.file.name, opened.file.path, opened.file.cram_reference
    numbers, index = opened.numbers[segments[:, 0]], None
    with explained(name), ExitStack() as cleanup:
        file = cleanup.enter_context(closing(HtsFile(path, cram_reference)))
        contigs = file.contigs()
        for candidate in opened.indexes.values():
            if _fits(candidate, file, path, cram_reference is not None):
                index = candidate
                break
            # A jump to a wrong place leaves the stream in an error that htslib never clears.
            file = cleanup.enter_context(closing(HtsFile(path, cram_reference)))
        stale_index = next(iter(opened.indexes), None) if index is None else None
        with explained(name, contigs):
            if cram_reference:
                index = index or _index_cram(file, scratch)
                offsets = (numbers >= 0).astype(np.uint64)  # its own index finds them
            else:
                if index is None:
                    file.index_bam()
                offsets = file.offsets(numbers, segments[:, 1].copy(), segments[:, 2].copy())
        unknown_contigs = sorted(set(range(len(contigs))).difference(opened.numbers.tolist()))
        is_asked = whole_genome or (numbers < 0).any()  # or the regions leave them out anyway
        unknown_contig = next(
            (contigs[number][0] for number in unknown_contigs if is_asked and file.has_reads(number)), None
        )
        if not contigs and file.records:
            raise InputError(f"{name} holds unaligned reads. Align them first, and give the sorted BAM.")
        fitted = _fitted_to_first_reads(opened.file)
    ready = replace(fitted or opened.file, cram_index=index if cram_reference else None)
    return Located(ready, numbers, offsets, stale_index, fitted is not None, unknown_contig)


def _fitted_to_first_reads(unfitted: AlignmentFile) -> AlignmentFile | None:
    """Damage is left for the counting to find, which can say where it is, and minds only what the regions need."""
    for _ in range(2):  # htslib does not tell damage from a passing fault of the disk
        with suppress(Damaged), closing(HtsFile(unfitted.path, unfitted.cram_reference)) as file:
            min_baseq = cutoff_for(file.first_qualities(_SAMPLED_QUALITIES), unfitted.min_baseq)
            return replace(unfitted, min_baseq=min_baseq, duplicate_fraction=duplicate_fraction(file))
    return None


def _fits(index: str, file: HtsFile, path: str, is_cram: bool) -> bool:
    """Content decides and not age, which copies and downloads change."""
    if is_cram:
        return os.path.getsize(index) > 0 and fits_cram(index, path) and file.load_index(index)
    return file.load_index(index)


def _index_cram(file: HtsFile, scratch: str) -> str:
    file.check_order()
    with scratch_file(scratch) as (_, index):
        if not interruptibly(lambda: file.index_cram(index)):
            raise Damaged("it cannot be indexed")
    return index
