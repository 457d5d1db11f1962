"""Read amplicon primers from BED, as ARTIC, iVar and primalscheme write it."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebcore.counts.genome import place_keys
from ebcore.errors import InputError
from ebcore.inputs.bed import BedRow, read_bed

# With its tail no primer is this long, and few amplicons are shorter.
_MAX_PRIMER_LENGTH = 70
# The amplicon's name and the side, as in nCoV-2019_7_LEFT_alt0, SARS-CoV-2_400_7_RIGHT_1, 400_7_out_L and S7F.
_LONG_SIDE = re.compile(r"(.*)(?<![a-z])(left|right|forward|reverse|fwd|rev|probe)(?![a-z])", re.I)
_SHORT_SIDE = re.compile(r"(.*)(?<![a-z])(fw|rv|[lfr])(?:[_.-]?(?:alt)?\d*)$", re.I)


@dataclass(frozen=True)
class Primers:
    """Places are `place_keys`."""

    names: tuple[str, ...]
    spans: NDArray[np.int64]  # a start and an end for each, in order of the starts
    is_left: NDArray[np.bool_]
    amplicon: NDArray[np.int64]  # -1 for a primer whose partner is not known
    tube: NDArray[np.int64]  # primers of different tubes, which the fifth column names, never meet
    amplicon_names: tuple[str, ...]  # in the order of the genome
    cores: NDArray[np.int64]  # the start and end of the part of each amplicon that no other covers


class _Primer(NamedTuple):
    start: int
    end: int
    is_left: bool
    name: str
    stem: tuple[str, str]  # the contig, and the amplicon's name
    tube: str


def read_primers(path: str, contigs: Mapping[str, int]) -> Primers:
    rows = list(read_bed(path, contigs))
    numbers = {name: number for number, name in enumerate(contigs)}
    # In rev_F the word is a gene, and in x_LEFT_r2 the letter is a version. The right reading pairs more primers.
    readings = [_read_rows(path, rows, numbers, patterns) for patterns in permutations((_LONG_SIDE, _SHORT_SIDE))]
    primers = max(readings, key=lambda primers: len(_inserts(primers)))
    if len({primer.is_left for primer in primers}) < 2:
        raise InputError(f"{path}: it needs both left (+) and right (-) primers. Check the names and the sixth column.")
    is_left = np.array([primer.is_left for primer in primers])
    if not _inserts(primers) and 2 * is_left.sum() == len(is_left):  # no names pair: the nth left has the nth right
        ranks = np.where(is_left, np.cumsum(is_left), np.cumsum(~is_left))
        primers = [
            primer._replace(stem=(primer.stem[0], f"amplicon {rank}"))
            for primer, rank in zip(primers, ranks, strict=True)
        ]
    inserts = _inserts(primers)
    amplicons = {stem: number for number, stem in enumerate(sorted(inserts, key=inserts.__getitem__))}
    return Primers(
        names=tuple(primer.name for primer in primers),
        spans=np.array([primer[:2] for primer in primers], np.int64),
        is_left=is_left,
        amplicon=np.array([amplicons.get(primer.stem, -1) for primer in primers], np.int64),
        tube=np.unique([primer.tube for primer in primers], return_inverse=True)[1].astype(np.int64),
        amplicon_names=tuple(stem for _, stem in amplicons),
        cores=_cores(np.array([inserts[stem] for stem in amplicons], np.int64).reshape(-1, 2)),
    )


def _read_rows(
    path: str, rows: list[BedRow], numbers: Mapping[str, int], patterns: Sequence[re.Pattern[str]]
) -> list[_Primer]:
    """The primers in order of their starts, without probes. The first of `patterns` that fits a name reads it."""
    strands = [next((cell.strip() for cell in row.rest[2:0:-1] if cell.strip() in ("+", "-")), "") for row in rows]
    if len(set(strands) - {""}) < 2:  # some tools give every row a +
        strands = [""] * len(rows)
    primers = []
    for row, strand in zip(rows, strands, strict=True):
        if row.end - row.start > _MAX_PRIMER_LENGTH:
            raise InputError(
                f"{path}, line {row.line}: {row.end - row.start:,} bases are too long for a primer. Give the file of "
                "primers (*.primer.bed), and not that of inserts or amplicons."
            )
        name, tube, *_ = (cell.strip() for cell in (*row.rest, "", ""))
        name = name if name not in ("", ".") else f"{row.contig}:{row.start + 1}-{row.end}"
        match = next((match for pattern in patterns if (match := pattern.match(name))), None)
        if not (match or strand):
            raise InputError(
                f"{path}, line {row.line}: it does not say whether {name!r} is a left or a right primer. Put LEFT or "
                "RIGHT in the name (column 4), or + or - in column 6."
            )
        stem, side = (match[1].rstrip("_-. "), match[2].lower()) if match else (name, "")
        if side != "probe":
            start = int(place_keys(numbers[row.contig], row.start))
            is_left = strand == "+" if strand else not side.startswith("r")
            primers.append(_Primer(start, start + row.end - row.start, is_left, name, (row.contig, stem), tube))
    return sorted(primers)


def _inserts(primers: list[_Primer]) -> dict[tuple[str, str], tuple[int, int]]:
    """What lies between the primers of each amplicon, inside all their alternatives."""
    lefts: dict[tuple[str, str], int] = {}
    rights: dict[tuple[str, str], int] = {}
    for start, end, is_left, _, stem, _ in primers:
        if is_left:
            lefts[stem] = max(end, lefts.get(stem, end))
        else:
            rights.setdefault(stem, start)
    return {stem: (start, rights[stem]) for stem, start in lefts.items() if start < rights.get(stem, start)}


def _cores(inserts: NDArray[np.int64]) -> NDArray[np.int64]:
    """An insert that has no part of its own is taken whole."""
    cores = inserts.copy()
    cores[1:, 0] = np.maximum(inserts[1:, 0], np.maximum.accumulate(inserts[:-1, 1]))
    cores[:-1, 1] = np.minimum(inserts[:-1, 1], inserts[1:, 0])
    return np.where(cores[:, :1] < cores[:, 1:], cores, inserts)
