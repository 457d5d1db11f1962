"""Read amplicon primers from BED, as ARTIC, iVar and primalscheme write it."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles.table import place_keys
from ebcore.errors import InputError
from ebcore.inputs.user_tables.bed import BedRow, read_bed
from ebcore.record import record

# With its tail no primer is this long, and few amplicons are shorter.
_LONGEST_PRIMER = 70
# The amplicon's name and the side, as in nCoV-2019_7_LEFT_alt0, SARS-CoV-2_400_7_RIGHT_1, 400_7_out_L and S7F.
_LONG_SIDE = re.compile(r"(.*)(?<![a-z])(left|right|forward|reverse|fwd|rev|probe)(?![a-z])", re.I)
_SHORT_SIDE = re.compile(r"(.*)(?<![a-z])(fw|rv|[lfr])(?:[_.-]?(?:alt)?\d*)$", re.I)


@record
class Primers:
    """Places are `place_keys`."""

    names: tuple[str, ...]
    spans: NDArray[np.int64]  # a start and an end for each, in order of the starts
    is_left: NDArray[np.bool_]
    amplicon: NDArray[np.int64]  # -1 for a primer whose partner is not known
    amplicon_names: tuple[str, ...]  # in the order of the genome
    cores: NDArray[np.int64]  # the start and end of the part of each amplicon that no other covers


def read_primers(path: str, contigs: Mapping[str, int]) -> Primers:
    numbers, found = {name: number for number, name in enumerate(contigs)}, []
    for row in read_bed(path, contigs):
        try:
            name, stem, side = _name_and_side(row)
        except ValueError as error:
            raise InputError(f"{path}, line {row.line}: {error}") from None
        if side != "probe":
            start = int(place_keys(numbers[row.contig], row.start))
            found.append((start, start + row.end - row.start, side == "left", name, (row.contig, stem)))
    if len({is_left for _, _, is_left, *_ in found}) < 2:
        raise InputError(f"{path}: it needs both left (+) and right (-) primers. Check the names and the sixth column.")
    starts, ends, sides, names, stems = zip(*sorted(found), strict=True)
    spans, is_left = np.column_stack([starts, ends]), np.array(sides)
    inserts = _inserts(spans, is_left, stems)
    if not inserts and 2 * is_left.sum() == len(is_left):  # names that do not pair: the nth left has the nth right
        ranks = np.where(is_left, np.cumsum(is_left), np.cumsum(~is_left))
        stems = tuple((contig, f"amplicon {rank}") for (contig, _), rank in zip(stems, ranks, strict=True))
        inserts = _inserts(spans, is_left, stems)
    amplicons = {stem: number for number, stem in enumerate(sorted(inserts, key=inserts.__getitem__))}
    cores = _cores(np.array([inserts[stem] for stem in amplicons], np.int64).reshape(-1, 2))
    amplicon = np.array([amplicons.get(stem, -1) for stem in stems], np.int64)
    return Primers(names, spans, is_left, amplicon, tuple(stem for _, stem in amplicons), cores)


def _name_and_side(row: BedRow) -> tuple[str, str, str]:
    """The primer's name, its amplicon's, and "left", "right" or "probe"."""
    if row.end - row.start > _LONGEST_PRIMER:
        raise ValueError(
            f"{row.end - row.start:,} bases are too long for a primer. Give the file of primers (*.primer.bed), "
            "and not that of inserts or amplicons."
        )
    cells = [cell.strip() for cell in row.rest]
    name = cells[0] if cells and cells[0] not in ("", ".") else f"{row.contig}:{row.start + 1}-{row.end}"
    strand = next(({"+": "left", "-": "right"}[cell] for cell in cells[2:0:-1] if cell in ("+", "-")), None)
    # A word in the name is surer than the strand, which some tools always give as +. A single letter is less sure.
    spelt, lettered = _LONG_SIDE.match(name), _SHORT_SIDE.match(name)
    match = spelt or lettered
    if match and (spelt or not strand):
        return name, match[1].rstrip("_-. "), {"r": "right", "p": "probe"}.get(match[2][0].lower(), "left")
    if strand:
        return name, match[1].rstrip("_-. ") if match else name, strand
    raise ValueError(
        f"it does not say whether {name!r} is a left or a right primer. Put LEFT or RIGHT in the name (column 4), "
        "or + or - in column 6."
    )


def _inserts(
    spans: NDArray[np.int64], is_left: NDArray[np.bool_], stems: tuple[tuple[str, str], ...]
) -> dict[tuple[str, str], tuple[int, int]]:
    """What lies between the primers of each amplicon, inside all their alternatives."""
    lefts: dict[tuple[str, str], int] = {}
    rights: dict[tuple[str, str], int] = {}
    for (start, end), left, stem in zip(spans.tolist(), is_left, stems, strict=True):
        if left:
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
