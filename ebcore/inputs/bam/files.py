"""Opens a BAM, CRAM or SAM file: makes it seekable, and checks its header."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ebcore.errors import InputError
from ebcore.inputs.bam._bgzf import Damaged
from ebcore.inputs.bam._sources import HtsFile, Unsorted
from ebcore.inputs.bam.headers import (
    check_contigs_listed,
    check_lengths,
    check_samples_distinct,
    mismatched_contig,
    not_in_reference,
    own_numbers,
    read_groups,
)
from ebcore.inputs.fasta import Reference
from ebcore.inputs.opening import InputFile, cut_short, truncated
from ebcore.options.groups import ReadFilters
from ebcore.scratch import for_htslib, scratch_file, writing_scratch

_SAM_COLUMNS = 11  # before the tags
_LAST_RECORDS_BYTES = 1 << 20  # holds two reads of any usual length


@dataclass(frozen=True)
class AlignmentFile:
    """All that a worker needs to open the file."""

    name: str  # as the user gave it
    path: str
    size: int
    min_baseq: int
    cram_reference: str | None = None
    cram_index: str | None = None
    duplicate_fraction: float = 0.0  # of its unmarked fragments, as its first ones show


@dataclass(frozen=True)
class Opened:
    file: AlignmentFile
    indexes: dict[str, str]  # those beside it: the path for htslib, by its name
    numbers: NDArray[np.int32]  # the file's own, for each contig of the reference; or -1
    samples: dict[str, str]  # by read group; empty for one without
    platforms: dict[str, str]  # the same
    sample_names: tuple[str, ...]  # all that the header has
    mismatched_contig: str | None  # its checksum does not fit the reference, which may only have been masked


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


def open_alignments(
    source: InputFile,
    reference: Reference,
    called: Collection[str],
    filters: ReadFilters,
    by_sample: bool,
    scratch: str,
) -> Opened:
    """`called` are the contigs that the run needs."""
    is_cram = source.format == "CRAM"
    path, in_place = _seekable(source, scratch)
    cram_reference = reference.path if is_cram else None
    with explained(source.name), closing(HtsFile(path, cram_reference)) as file:
        if file.is_truncated():
            raise truncated(source.name)
        contigs, header = file.contigs(), file.header_text()
        check_lengths(source.name, contigs, reference)
    # Given a CRAM contig that the FASTA lacks, htslib would look for it on the network.
    unknown_contigs = [name for name, _ in contigs if name not in reference.lengths]
    if unknown_contigs and (is_cram or len(unknown_contigs) == len(contigs)):
        raise not_in_reference(source.name, unknown_contigs[0], reference)
    found = _index_paths(source.name, source.path, is_cram) if in_place else []
    mismatch = mismatched_contig(header, [name for name, _ in contigs if name in called], reference)
    if mismatch is not None and is_cram:  # its very bases come from the reference
        raise InputError(
            f"{source.name} was made with another reference: the M5 checksum of {mismatch!r} does not fit "
            f"{reference.name}. Give the very FASTA that it was made with."
        )
    samples = read_groups(header, "SM")
    if by_sample:
        check_samples_distinct(source.name, samples)
    return Opened(
        AlignmentFile(source.name, path, os.path.getsize(path), filters.min_baseq, cram_reference),
        {name: for_htslib(scratch, os.path.abspath(name)) for name in found},
        own_numbers(source.name, contigs, reference),
        dict(samples),
        {group: platform.upper() for group, platform in read_groups(header, "PL")},
        tuple(dict.fromkeys(sample for _, sample in samples if sample)),
        mismatch,
    )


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
    if source.format == "SAM" and _ends_inside_a_line(path):
        raise cut_short(source.name)
    if not in_place:
        os.remove(path)
    return bam, False


def _ends_inside_a_line(path: str) -> bool:
    """For plain SAM. htslib reads a record that is cut among its tags as if it were whole.

    An editor may drop the last line ending too, but then the last record has tags as long as the one before it.
    """
    with open(path, "rb") as text:
        is_plain = text.read(1) == b"@"
        text.seek(max(os.path.getsize(path) - _LAST_RECORDS_BYTES, 0))
        *_, previous, last = b"", *text.read().split(b"\n")
    previous_tags, last_tags = (line.rstrip().split(b"\t")[_SAM_COLUMNS:] for line in (previous, last))
    return (
        is_plain
        and bool(last)
        and (len(last_tags), len(b"".join(last_tags[-1:]))) < (len(previous_tags), len(b"".join(previous_tags[-1:])))
    )


def _index_paths(given: str, real: str, is_cram: bool) -> list[str]:
    suffixes = (".crai",) if is_cram else (".bai", ".csi")
    stems = dict.fromkeys(stem for path in (given, real) for stem in (path, os.path.splitext(path)[0]))
    return [stem + suffix for stem in stems for suffix in suffixes if os.path.isfile(stem + suffix)]
