"""Checks the contigs in the header of an alignment file against the reference, and against its own records."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import closing

import numpy as np
from numpy.typing import NDArray

from ebcore.errors import InputError
from ebcore.inputs.bam._bgzf import Damaged
from ebcore.inputs.contigs import is_writable_name, name_hint, unwritable_name
from ebcore.inputs.fasta import Reference
from ebcore.inputs.opening import InputFile

_CHECKSUM = re.compile(r"^@SQ(?=.*\tSN:([^\t\r\n]+))(?=.*\tM5:([0-9a-fA-F]{32}))", re.M)
_FLAG_AND_CONTIG = re.compile(rb"^[^@\t\n][^\t\n]*\t(\d+)\t([^\t\n]+)\t", re.M)
_UNMAPPED = 4
_BLOCK_BYTES = 1 << 22


def check_lengths(name: str, contigs: list[tuple[str, int]], reference: Reference) -> None:
    for contig, length in contigs:
        if length == 0:  # older htslib lets a header pass that stops in the middle of a line
            raise Damaged(f"its header gives contig {contig!r} no length")
        if reference.lengths.get(contig, length) != length:
            raise InputError(
                f"{name}: contig {contig!r} has {length:,} bases, but {reference.lengths[contig]:,} in "
                f"{reference.name}. Give the reference that the reads were aligned to."
            )


def not_in_reference(name: str, contig: str, reference: Reference) -> InputError:
    hint = name_hint(contig, reference.lengths) or "Give the reference that the reads were aligned to."
    return InputError(f"{name}: contig {contig!r} is not in {reference.name}. {hint}")


def own_numbers(name: str, contigs: list[tuple[str, int]], reference: Reference) -> NDArray[np.int32]:
    numbers = {contig: number for number, (contig, _) in enumerate(contigs)}
    if len(numbers) < len(contigs):
        twice = next(contig for number, (contig, _) in enumerate(contigs) if numbers[contig] != number)
        raise InputError(f"{name}: its header lists contig {twice!r} twice. Align to a reference with distinct names.")
    for contig in numbers:
        if contig in reference.lengths and not is_writable_name(contig):
            raise InputError(f"{name}: {unwritable_name(contig)}.")
    return np.array([numbers.get(contig, -1) for contig in reference.lengths], np.int32)


def mismatched_contig(header: str, contigs: Sequence[str], reference: Reference) -> str | None:
    """The first of these whose M5 tag does not fit the reference. htslib checks only slices of one contig."""
    checksums = dict(_CHECKSUM.findall(header))
    unfit = (name for name in contigs if name in checksums and checksums[name].lower() != reference.checksum(name))
    return next(unfit, None)


def check_contigs_listed(name: str, sam: str, contigs: list[tuple[str, int]]) -> None:
    """Refuse SAM text with a read that is aligned to a contig that its header lacks."""
    known, earlier = {b"*", *(contig.encode() for contig, _ in contigs)}, 0
    with closing(InputFile(sam)) as file, file.reading():
        while block := file.stream.read(_BLOCK_BYTES) + file.stream.readline():
            records = _FLAG_AND_CONTIG.findall(block)
            for flag, contig in dict.fromkeys(records):
                if contig not in known and not int(flag) & _UNMAPPED:
                    raise InputError(
                        f"{name}, record {earlier + records.index((flag, contig)) + 1:,}: its contig is not in the "
                        "header. Write the file again with `samtools view -h -T REFERENCE`."
                    )
            earlier += len(records)


def read_groups(header: str, tag: str) -> list[tuple[str, str]]:
    """The ID of each, and that tag; empty if it has none."""
    lines = (dict(re.findall(rf"\t(ID|{tag}):([^\t\r]*)", line)) for line in re.findall(r"^@RG\t.*", header, re.M))
    return [(tags["ID"], tags.get(tag, "").strip()) for tags in lines if "ID" in tags]


def check_samples_distinct(name: str, samples: list[tuple[str, str]]) -> None:
    """Refuse read groups by which two samples could not be told apart."""
    first_samples: dict[str, str] = {}
    for group, sample in samples:
        if "\N{REPLACEMENT CHARACTER}" in group + sample:
            raise InputError(
                f"{name}: read group {group!r} of {sample!r} is not UTF-8. Mend it with `samtools reheader`."
            )
        if first_samples.setdefault(group, sample) != sample:
            raise InputError(
                f"{name}: read group {group!r} names both {first_samples[group]!r} and {sample!r}, so their reads "
                "cannot be told apart. Give the samples' own files, or merge them again with distinct IDs."
            )
