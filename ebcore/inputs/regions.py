"""Turn region strings and a BED file into sorted intervals that do not overlap."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from ebcore.errors import OptionError
from ebcore.inputs.bed import DIGITS, OPEN_END, clip, read_bed

_RANGE = rf"({DIGITS})?(?:-({DIGITS})?)?"


class Regions(dict[str, list[tuple[int, int]]]):
    """By contig: sorted intervals that count from 0 and leave out their ends. Without any, the whole genome."""

    def contain(self, contig: str, positions: NDArray[np.integer] | int) -> NDArray[np.bool_]:
        """Whether each of these positions of one contig, which count from 0, is in the regions."""
        if not self:
            return np.ones(np.shape(positions), bool)
        return np.asarray(np.searchsorted(self._borders.get(contig, ()), positions, side="right") % 2 == 1)

    def contain_each(
        self, names: Iterable[str], contigs: NDArray[np.integer], positions: NDArray[np.integer]
    ) -> NDArray[np.bool_]:
        """The same for positions on several contigs, which are numbered in the order of `names`."""
        is_inside = np.ones(len(positions), bool)
        if self:
            by_number = list(names)
            for number in np.unique(contigs):
                rows = contigs == number
                is_inside[rows] = self.contain(by_number[number], positions[rows])
        return is_inside

    @cached_property
    def _borders(self) -> dict[str, NDArray[np.int64]]:
        return {contig: np.array(intervals).ravel() for contig, intervals in self.items()}


def read_regions(regions: Sequence[str], bed: str | None, contigs: Mapping[str, int] | None) -> Regions:
    """Return the union of `regions` and `bed` as 0-based, half-open intervals, clipped to each contig.

    Contigs come in the order of `contigs`. Without it, any name is taken and an open end is OPEN_END.
    """
    found: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for region in regions:
        try:
            name, start, end = _parse_region(region.strip(), contigs)
            found[name].append(clip(name, start, end, contigs))
        except ValueError as error:
            raise OptionError(f"--region {region!r}: {error}") from None
    if bed is not None:
        for row in read_bed(bed, contigs):
            found[row.contig].append((row.start, row.end))
    return Regions((name, _merge(found[name])) for name in contigs or found if name in found)


def _merge(intervals: list[tuple[int, int]]) -> list[tuple[int, int]]:
    intervals.sort(key=itemgetter(0))
    merged = []
    start, end = intervals[0]
    for next_start, next_end in intervals:
        if next_start > end:
            merged.append((start, end))
            start = next_start
        if next_end > end:
            end = next_end
    merged.append((start, end))
    return merged


def _parse_region(text: str, contigs: Mapping[str, int] | None) -> tuple[str, int, int]:
    name, span = _split_region(text, contigs)
    if not name:
        raise ValueError("the contig's name is missing. Write a region as in chr1:1000-2000.")
    if ("," in name or len(name.split()) > 1) and name not in (contigs or ()):
        raise ValueError("write one region, as in chr1:1000-2000, and give each further one apart.")
    match = re.fullmatch(_RANGE, span)
    if not match:
        raise ValueError(
            f"{span!r} is not a range such as 1000-2000. If it is part of the contig's name, write {{{text}}}."
        )
    first = int(match[1].replace(",", "")) if match[1] else 1
    last = int(match[2].replace(",", "")) if match[2] else OPEN_END
    if last == 0 or (first == 0 and not match[2]):
        raise ValueError("positions count from 1.")
    if first > last:
        raise ValueError("the start is after the end. Put the smaller position first.")
    # As in samtools, 0-100 is the first hundred bases: it means that whichever way one counts.
    return name, max(first - 1, 0), last


def _split_region(text: str, contigs: Mapping[str, int] | None) -> tuple[str, str]:
    """Part the contig's name, which may hold colons, from the range."""
    if braced := re.fullmatch(r"\{(.*)\}(?::(.*))?", text):
        return braced[1], braced[2] or ""
    name, colon, span = text.rpartition(":")
    if not colon:
        return text, ""
    if contigs is not None and text in contigs:
        if name in contigs and re.fullmatch(_RANGE, span):
            raise ValueError(
                f"ambiguous, because both {text!r} and {name!r} are contigs. Write {{{text}}} or {{{name}}}:{span}."
            )
        return text, ""
    return name, span
