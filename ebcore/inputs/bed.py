"""Read a BED file as programs write it and spreadsheets save it."""

import csv
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ebcore.errors import InputError
from ebcore.inputs.contigs import name_hint
from ebcore.inputs.typed_text import read_lines

OPEN_END = 2**62
DIGITS = r"[0-9]{1,3}(?:,[0-9]{3})+|[0-9]{1,19}"

_BED_LAYOUT = "A BED line holds a contig, a start and an end, separated by tabs"
# Their columns can pass for BED, but would be off by one.
_ONE_BASED_FORMATS = {"@HD": "a Picard interval list", "@SQ": "a Picard interval list", "##fileformat=VCF": "a VCF"}


class BedRow(NamedTuple):
    line: int
    contig: str
    start: int
    end: int
    rest: list[str]  # the further columns


def clip(name: str, start: int, end: int, contigs: Mapping[str, int] | None) -> tuple[int, int]:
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


def read_bed(path: str, contigs: Mapping[str, int] | None) -> Iterator[BedRow]:
    return parse_bed(read_lines(path), path, contigs)


def parse_bed(lines: list[str], path: str, contigs: Mapping[str, int] | None) -> Iterator[BedRow]:
    for prefix, description in _ONE_BASED_FORMATS.items():
        if lines and lines[0].startswith(prefix):
            raise InputError(f"{path}: this is {description}, which counts from 1. Convert it to BED.")
    is_empty = True
    for number, line in enumerate(lines, 1):
        try:
            record = _parse_plain_line(line) or _parse_untidy_line(line)
            if record is None:
                continue
            name, start, end, rest = record
            if start > end:
                raise ValueError(f"the start, {start}, is after the end, {end}. Put the smaller position first.")
            if start == end:
                raise ValueError(
                    "the start equals the end, so no base is covered. BED counts from 0 and leaves out the end: "
                    "base 100 alone is start 99, end 100."
                )
            yield BedRow(number, name, *clip(name, start, end, contigs), rest)
        except (ValueError, csv.Error) as error:
            raise InputError(f"{path}, line {number}: {error}") from None
        is_empty = False
    if is_empty:
        raise InputError(f"{path}: there are no intervals. {_BED_LAYOUT}.")


def _parse_plain_line(line: str) -> tuple[str, int, int, list[str]] | None:
    """The quick way for what programs write, which is nearly every line of a large file."""
    fields = line.split("\t")
    if len(fields) >= 3 and fields[1].isdecimal() and fields[2].isdecimal():
        name = fields[0].strip()
        if name and name[0] not in '#"':
            return name, int(fields[1]), int(fields[2]), fields[3:]
    return None


def _parse_untidy_line(line: str) -> tuple[str, int, int, list[str]] | None:
    """Return None for a line that is not meant as an interval."""
    if re.match(r'[\s,;"]*(#|$)|"?(track|browser)(\s+[A-Za-z]|\s*$)|sep=.$', line):
        return None
    fields = _split_fields(line)
    if len(fields) < 3 or not fields[0]:
        raise ValueError(f"{line[:60]!r} is not an interval. {_BED_LAYOUT}; start a comment with '#'.")
    if "start" in fields[1].casefold() and re.search("end|stop", fields[2], re.IGNORECASE):
        return None
    return fields[0], _parse_coordinate(fields[1]), _parse_coordinate(fields[2]), fields[3:]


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
    if match := re.fullmatch(rf"({DIGITS})(?:\.00?)?", text):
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
