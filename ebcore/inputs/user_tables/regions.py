"""Turn region strings and a BED file into sorted intervals that do not overlap."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from operator import itemgetter

from ebcore.errors import InputError, OptionError
from ebcore.inputs.contigs import name_hint
from ebcore.inputs.user_tables.decoding import read_lines

OPEN_END = 2**62

_DIGITS = r"[0-9]{1,3}(?:,[0-9]{3})+|[0-9]{1,19}"
_RANGE = rf"({_DIGITS})?(?:-({_DIGITS})?)?"
_BED_LAYOUT = "A BED line holds a contig, a start and an end, separated by tabs"
# Their columns can pass for BED, but would be off by one.
_ONE_BASED_FORMATS = {"@HD": "a Picard interval list", "@SQ": "a Picard interval list", "##fileformat=VCF": "a VCF"}


def read_regions(
    regions: Sequence[str], bed: str | None, contigs: Mapping[str, int] | None
) -> dict[str, list[tuple[int, int]]]:
    """Return the union of `regions` and `bed` as 0-based, half-open intervals, clipped to each contig.

    Contigs come in the order of `contigs`. Without it, any name is taken and an open end is OPEN_END.
    """
    found: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for region in regions:
        try:
            name, start, end = _parse_region(region.strip(), contigs)
            found[name].append(_clip(name, start, end, contigs))
        except ValueError as error:
            raise OptionError(f"region {region!r}: {error}") from None
    if bed is not None:
        for name, interval in _read_bed(bed, contigs):
            found[name].append(interval)
    return {name: _merge(found[name]) for name in contigs or found if name in found}


def _clip(name: str, start: int, end: int, contigs: Mapping[str, int] | None) -> tuple[int, int]:
    length = OPEN_END if contigs is None else contigs.get(name)
    if length is None:
        raise ValueError(_unknown_contig(name, contigs or {}))
    if start >= length:
        raise ValueError(
            f"it starts past the end of {name}, which has {length:,} bases. "
            "Check that the positions are for this reference."
        )
    return start, min(end, length)


def _unknown_contig(name: str, contigs: Mapping[str, int]) -> str:
    hint = name_hint(name, contigs) or "Use the names that the reference has."
    return f"there is no contig {name!r}. {hint}"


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
        raise ValueError("write one region, as in chr1:1000-2000, and repeat the option for each further one.")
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


def _read_bed(path: str, contigs: Mapping[str, int] | None) -> Iterator[tuple[str, tuple[int, int]]]:
    lines = read_lines(path, accents_matter=False)
    for prefix, description in _ONE_BASED_FORMATS.items():
        if lines and lines[0].startswith(prefix):
            raise InputError(f"{path}: this is {description}, which counts from 1. Convert it to BED.")
    is_empty = True
    for number, line in enumerate(lines, 1):
        try:
            record = _parse_plain_line(line) or _parse_untidy_line(line)
            if record is None:
                continue
            name, start, end = record
            if start > end:
                raise ValueError(f"the start, {start}, is after the end, {end}. Put the smaller position first.")
            if start == end:
                raise ValueError(
                    "the start equals the end, so no base is covered. BED counts from 0 and leaves out the end: "
                    "base 100 alone is start 99, end 100."
                )
            yield name, _clip(name, start, end, contigs)
        except (ValueError, csv.Error) as error:
            raise InputError(f"{path}, line {number}: {error}") from None
        is_empty = False
    if is_empty:
        raise InputError(f"{path}: there are no intervals. {_BED_LAYOUT}.")


def _parse_plain_line(line: str) -> tuple[str, int, int] | None:
    """The quick way for what programs write, which is nearly every line of a large file."""
    fields = line.split("\t", 3)
    if len(fields) >= 3 and fields[1].isdecimal() and fields[2].isdecimal():
        name = fields[0].strip()
        if name and name[0] not in '#"':
            return name, int(fields[1]), int(fields[2])
    return None


def _parse_untidy_line(line: str) -> tuple[str, int, int] | None:
    """Return None for a line that is not meant as an interval."""
    if re.match(r'[\s,;"]*(#|$)|"?(track|browser)(\s+[A-Za-z]|\s*$)|sep=.$', line):
        return None
    fields = _split_fields(line)
    if len(fields) < 3 or not fields[0]:
        raise ValueError(f"{line[:60]!r} is not an interval. {_BED_LAYOUT}; start a comment with '#'.")
    if "start" in fields[1].casefold() and re.search("end|stop", fields[2], re.IGNORECASE):
        return None
    return fields[0], _parse_coordinate(fields[1]), _parse_coordinate(fields[2])


def _split_fields(line: str) -> list[str]:
    # The first separator decides, because later ones may be inside numbers or names of features.
    match = re.match(r"\s*[^\s,;]+ *([\t,;]?)", line)
    delimiter = match[1] if match else "\t"
    if not delimiter:
        return line.split()
    fields = [field.strip() for field in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    if delimiter == "," and len(fields) > 3 and fields[3].isdecimal() and 3 in (len(fields[2]), len(fields[3])):
        raise ValueError(f"these commas could separate columns or thousands. {_BED_LAYOUT}.")
    return fields


def _parse_coordinate(text: str) -> int:
    if match := re.fullmatch(rf"({_DIGITS})(?:\.00?)?", text):
        return int(match[1].replace(",", ""))
    match = re.fullmatch(r"([0-9])(?:[.,]([0-9]+))?[eE]\+?([01]?[0-9])", text)
    if match and len(match[2] or "") >= int(match[3]):  # as 2.0E+01: every digit is there
        digits = match[1] + (match[2] or "")
        if not digits[int(match[3]) + 1 :].strip("0"):
            return int(digits[: int(match[3]) + 1])
    # R writes 1e+05 only where that is exact and shorter. Excel's 1.23E+08 and awk's 1.23457e+08 have lost digits.
    if re.fullmatch(r"[1-9](\.[0-9]+)?e\+[01][0-9]", text) and len(text) < len(str(int(float(text)))):
        return int(float(text))
    raise ValueError(f"{text!r} is not a position; write a whole number from 0 up, in full. {_BED_LAYOUT}.")
