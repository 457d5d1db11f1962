"""The rows of a sheet of pools, as people type it and spreadsheets save it."""

import csv
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from ebcore.errors import InputError
from ebcore.inputs.typed_text import read_lines

_DELIMITERS = "\t,;| "
# Text pasted from web pages brings zero-width characters, which would split a pool in two.
_INVISIBLE = dict.fromkeys([0x200B, 0x200E, 0x200F, 0x2060])


@dataclass(frozen=True)
class Header:
    line: int
    delimiter: str
    labels: list[str]


def read_rows(
    path: str, required: tuple[str, ...], optional: tuple[str, ...]
) -> tuple[Header, Iterator[tuple[int, dict[str, str]]]]:
    """The header, and each row of data by its columns' labels, with the number of its first line."""
    lines = read_lines(path)
    header = _find_header(lines, path, required, optional)
    for column in (*required, *optional):
        if header.labels.count(column) > 1:
            raise InputError(
                f"{path}, line {header.line}: more than one column is called {column!r}. Rename or remove the others."
            )
    return header, _rows(lines, header, path)


def composed(name: str) -> str:
    """macOS stores an accent apart from its letter."""
    return unicodedata.normalize("NFC", name)


def folded(name: str) -> str:
    return " ".join(name.casefold().split())


def _clean(cell: str) -> str:
    return cell.translate(_INVISIBLE).strip()


def column_label(cell: str) -> str:
    """The name of a column, however it was typed."""
    return re.sub("[ -]", "_", _clean(cell).lstrip("#").strip().casefold())


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []


def _find_header(lines: list[str], path: str, required: tuple[str, ...], optional: tuple[str, ...]) -> Header:
    """The header is the first line that some delimiter splits into the required columns."""
    fewest_missing, closest_line = list(required), 0
    for number, line in enumerate(lines, 1):
        if not re.search("|".join(map(re.escape, required)), line, re.IGNORECASE):
            continue
        for delimiter in _DELIMITERS:
            labels = [column_label(cell) for cell in _split(line.lstrip("# "), delimiter)]
            missing = [column for column in required if column not in labels]
            # A title such as "name, path and haploids of each pool" is not a header.
            is_prose = delimiter == " " and not set(labels) <= {*required, *optional, ""}
            if not missing and not is_prose:
                return Header(number, delimiter, labels)
            if not is_prose and len(missing) < len(fewest_missing):
                fewest_missing, closest_line = missing, number
    needed = f"columns {', '.join(required[:-1])} and {required[-1]}" if required[1:] else f"column {required[0]}"
    remedy = f"The header needs the {needed}, separated by tabs, commas or semicolons."
    if closest_line:
        columns = " or ".join(map(repr, fewest_missing))
        raise InputError(f"{path}, line {closest_line}: no column is called {columns}. {remedy}")
    raise InputError(f"{path}: no header found. {remedy}")


def _rows(lines: list[str], header: Header, path: str) -> Iterator[tuple[int, dict[str, str]]]:
    body = (line + "\n" for line in lines[header.line :])
    reader = csv.reader(body, delimiter=header.delimiter, skipinitialspace=True)
    number = header.line + 1
    try:
        for raw_cells in reader:
            last_line = header.line + reader.line_num
            # A note may span lines, but a stray quote must not swallow the pools below it.
            if any(_looks_like_data(_split(line, header.delimiter), header) for line in lines[number:last_line]):
                raise InputError(f'{path}, line {number}: a quote (") runs on into the next rows. Close or remove it.')
            cells = [_clean(cell) for cell in raw_cells]
            if cells and cells[0].startswith("#"):
                if _looks_like_data(cells, header):
                    raise InputError(
                        f"{path}, line {number}: a row that starts with '#' could be a pool or a comment. "
                        "Remove the '#' to use the row, or delete the row."
                    )
            elif any(cells) and [column_label(cell) for cell in cells] != header.labels:
                _check_width(cells, header, f"{path}, line {number}")
                yield number, dict(zip(header.labels, cells, strict=False))
            number = last_line + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {number}: {error}. Look for a quote that is not closed.") from error


def _looks_like_data(cells: list[str], header: Header) -> bool:
    row = dict(zip(header.labels, map(_clean, cells), strict=False))
    has_size = re.fullmatch(r"[\d.,]+(e[+-]?\d+)?|unknown", row.get("haploids", ""), re.IGNORECASE)
    has_file = re.search(r"\.\w+$", row.get("path", ""))
    has_group = (
        "path" not in header.labels and len(cells) == len(header.labels) and re.fullmatch(r"\S+", row.get("group", ""))
    )
    return bool(has_size or has_file or (has_group and header.delimiter != " "))


def _check_width(cells: list[str], header: Header, place: str) -> None:
    """Refuse a row whose cells have shifted, as they do when a value holds the separator."""
    width = max(index for index, label in enumerate(header.labels, 1) if label)
    if any(cells[width:]):
        raise InputError(
            f"{place}: the row has more cells than the header's {width} columns. "
            f"Name every column, and put quotes around a value that contains {header.delimiter!r}."
        )
    after_haploids = header.labels.index("haploids") + 1 if "haploids" in header.labels else len(cells)
    if header.delimiter in ", " and after_haploids < len(cells):
        digits = cells[after_haploids]
        if digits == "000" or (len(cells) > len(header.labels) and re.fullmatch(r"\d{3}", digits)):
            raise InputError(
                f"{place}: haploids seems to have a thousands separator. Write the number with digits only."
            )
