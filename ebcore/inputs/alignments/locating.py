"""Gets a BAM, CRAM or SAM file ready to be read in chunks: checked, seekable and indexed."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ebcore.errors import InputError
from ebcore.inputs.alignments._bgzf import Damaged
from ebcore.inputs.alignments._sources import HtsFile, Unsorted
from ebcore.inputs.alignments.cram_index import fits_cram
from ebcore.inputs.alignments.headers import (
    check_checksums,
    check_contigs_listed,
    check_lengths,
    not_in_reference,
    own_numbers,
)
from ebcore.inputs.opening import InputFile, for_htslib, scratch_file, truncated, writing_scratch
from ebcore.inputs.patience import interruptibly
from ebcore.inputs.qualities import cutoff_for
from ebcore.inputs.reference.fasta import Reference

_SAMPLED_QUALITIES = 30_000  # a few hundred reads: enough to tell one platform from another


@dataclass(frozen=True)
class AlignmentFile:
    """All that a worker needs to open the file."""

    name: str  # as the user gave it
    path: str
    size: int
    min_baseq: int
    cram_reference: str | None = None
    cram_index: str | None = None


@dataclass(frozen=True)
class Located:
    """A file, and where in it each of the run's segments starts."""

    file: AlignmentFile
    contigs: NDArray[np.int32]  # in the file's own numbering
    offsets: NDArray[np.uint64]  # 0 for a segment without any
    warnings: tuple[str, ...]


@contextmanager
def explained(name: str, contigs: list[tuple[str, int]] | None = None, place: str = "") -> Iterator[None]:
    """Turn what the kernels raise into a message that names the file."""
    try:
        yield
    except Damaged as error:
        raise InputError(f"{name} is damaged{place}: {error}. Copy or make it again, with its index.") from None
    except Unsorted as error:
        read, contig, position = error.args
        if contigs and 0 <= contig < len(contigs):
            place = f" at {contigs[contig][0]}:{position + 1}"
        raise InputError(
            f"{name} is not sorted by position: read {read!r}{place} is out of order. Sort it with `samtools sort`."
        ) from None
    except OSError as error:
        raise InputError(f"{name} cannot be read{place}: {error.strerror}. Check the file and its disk.") from None


def locate(
    source: InputFile,
    reference: Reference,
    segments: NDArray[np.int64],
    whole_genome: bool,
    min_baseq: int,
    scratch: str,
) -> Located:
    """`segments` has a row of contig, start and end for each; contigs are numbered as in the reference."""
    is_cram = source.format == "CRAM"
    path, in_place = _seekable(source, scratch)
    cram_reference = reference.path if is_cram else None
    with explained(source.name), ExitStack() as opened:
        file = opened.enter_context(closing(HtsFile(path, cram_reference)))
        if file.is_truncated():
            raise truncated(source.name)
        contigs = file.contigs()
        check_lengths(source.name, contigs, reference)
        # Given a CRAM contig that the FASTA lacks, htslib would look for it on the network.
        strangers = [number for number, (name, _) in enumerate(contigs) if name not in reference.lengths]
        if strangers and (is_cram or len(strangers) == len(contigs)):
            raise not_in_reference(source.name, contigs[strangers[0]][0], reference)

        found = _index_paths(source.name, source.path, is_cram) if in_place else []
        index = None
        for candidate in (for_htslib(scratch, os.path.abspath(name)) for name in found):
            if _fits(candidate, file, path, is_cram):
                index = candidate
                break
            # A jump to a wrong place leaves the stream in an error that htslib never clears.
            file = opened.enter_context(closing(HtsFile(path, cram_reference)))
        stale = found[0] if found and index is None else None
        numbers = own_numbers(source.name, contigs, reference)[segments[:, 0]]
        warnings = [f"{stale} does not fit {source.name}, and was ignored. Index the file again."] if stale else []
        called = [contigs[number][0] for number in np.unique(numbers[numbers >= 0]).tolist()]
        warnings += check_checksums(source.name, file.header_text(), called, reference, is_cram)
        with explained(source.name, contigs):
            if is_cram:
                index = index or _index_cram(file, scratch)
                offsets = (numbers >= 0).astype(np.uint64)  # its own index finds them
            else:
                if index is None:
                    file.index_bam()
                offsets = file.offsets(numbers, segments[:, 1].copy(), segments[:, 2].copy())
        # Reads on a contig that the reference lacks would be lost in silence, unless regions leave them out anyway.
        for number in strangers if whole_genome or (numbers < 0).any() else ():
            if file.has_reads(number):
                raise not_in_reference(source.name, contigs[number][0], reference)
        if not contigs and file.records:
            raise InputError(f"{source.name} holds unaligned reads. Align them first, and give the sorted BAM.")
    return Located(
        AlignmentFile(
            source.name,
            path,
            os.path.getsize(path),
            _cutoff(path, cram_reference, min_baseq),
            cram_reference,
            index if is_cram else None,
        ),
        numbers,
        offsets,
        tuple(warnings),
    )


def _cutoff(path: str, cram_reference: str | None, asked: int) -> int:
    """Damage is left for the counting to find, which can say where it is, and minds only what the regions need."""
    with suppress(Damaged, OSError), closing(HtsFile(path, cram_reference)) as file:
        return cutoff_for(file.first_qualities(_SAMPLED_QUALITIES), asked)
    return asked


def _seekable(source: InputFile, scratch: str) -> tuple[str, bool]:
    """The file itself, and True, if htslib can jump about in it; and otherwise a copy."""
    as_it_should_be = source.compression == {"BAM": "bgzip", "CRAM": None}.get(source.format, source.compression)
    htslib_inflates = source.compression in (None, "gzip", "bgzip") and as_it_should_be and not source.has_bom
    in_place = source.is_regular and htslib_inflates
    path = for_htslib(scratch, source.path) if in_place else source.save(scratch, decompress=not htslib_inflates)
    if source.format == "CRAM" or (source.format == "BAM" and as_it_should_be):
        return path, in_place
    with scratch_file(scratch) as (_, bam):
        pass
    with explained(source.name):
        file = HtsFile(path)
    with closing(file), writing_scratch(scratch):
        try:
            if file.is_truncated():
                raise truncated(source.name)
            if file.copy_to_bam(bam):
                check_contigs_listed(source.name, path, file.contigs())
        except Damaged:
            raise InputError(
                f"{source.name} is damaged or cut short: record {file.records + 1:,} cannot be read. "
                "`samtools view` tells what is wrong with it."
            ) from None
    if not in_place:
        os.remove(path)
    return bam, False


def _index_paths(given: str, real: str, is_cram: bool) -> list[str]:
    suffixes = (".crai",) if is_cram else (".bai", ".csi")
    stems = dict.fromkeys(stem for path in (given, real) for stem in (path, os.path.splitext(path)[0]))
    return [stem + suffix for stem in stems for suffix in suffixes if os.path.isfile(stem + suffix)]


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
