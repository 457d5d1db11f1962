"""Read a sample sheet as people type it and spreadsheets save it."""

import csv
import os
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ebcore.errors import InputError
from ebcore.inputs.user_tables.decoding import read_lines
from ebcore.inputs.user_tables.pools import Pool, parse_haploids

_REQUIRED = ("name", "path", "haploids")
_COLUMNS = (*_REQUIRED, "control", "replicate_of")
_DELIMITERS = "\t,;| "
_YES = {"yes", "y", "true", "t", "1", "1.0", "1,0", "x", "control"}
_NO = {"no", "n", "false", "f", "0", "0.0", "0,0", "", "-", "case"}
_NONE = {"", "-", ".", "NA", "N/A", "n/a", "NaN", "None", "none"}
# Text pasted from web pages brings zero-width characters, which would split a pool in two.
_INVISIBLE = dict.fromkeys([0x200B, 0x200E, 0x200F, 0x2060])


@dataclass(frozen=True)
class _Header:
    line: int
    delimiter: str
    labels: list[str]


def read_sheet(path: str) -> list[Pool]:
    """Return the pools in the order of their first rows, with paths resolved against the sheet's folder."""
    lines = read_lines(path)
    header = _find_header(lines, path)
    _check_labels(header, path)
    folder = _folder_of(path)
    pools: dict[str, tuple[int, Pool]] = {}
    file_lines: dict[str, int] = {}
    for line, cells in _rows(lines, header, path):
        try:
            pool = _parse_row(cells, header, folder)
            earlier_line = file_lines.setdefault(os.path.normpath(pool.paths[0]), line)
            if earlier_line != line:
                raise ValueError(f"{pool.paths[0]} is already on line {earlier_line}. List each file once")
            key = _folded(pool.name)
            if key in pools:
                first_line, first = pools[key]
                pools[key] = first_line, _join(first, first_line, pool)
            else:
                pools[key] = line, pool
        except ValueError as error:
            raise InputError(f"{path}, line {line}: {error}.") from None
    if not pools:
        raise InputError(f"{path}: no pools follow the header on line {header.line}. Add a row for each file.")
    _check_samples(list(pools.values()), path)
    return [pool for _, pool in pools.values()]


def _check_samples(pools: list[tuple[int, Pool]], path: str) -> None:
    """A slip in spelling must not part two replicates in silence."""
    spellings = {_folded(pool.name): pool.name for _, pool in pools}
    for line, pool in pools:
        if pool.sample and (other := spellings.setdefault(_folded(pool.sample), pool.sample)) != pool.sample:
            raise InputError(
                f"{path}, line {line}: replicate_of {pool.sample!r} differs from {other!r} only in letter case or "
                "spaces. Spell them alike for one sample, or clearly apart for two."
            )


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


def _folder_of(sheet: str) -> str:
    """A sheet on a pipe has no folder of its own, so its paths start from the working directory."""
    is_stream = sheet in ("-", "/dev/stdin") or sheet.startswith(("/dev/fd/", "/proc/")) or not os.path.isfile(sheet)
    return "" if is_stream else os.path.dirname(sheet)


def _clean(cell: str) -> str:
    return cell.translate(_INVISIBLE).strip()


def _label(cell: str) -> str:
    return _clean(cell).lstrip("#").strip().casefold()


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []


def _find_header(lines: list[str], path: str) -> _Header:
    """The header is the first line that some delimiter splits into the required columns."""
    fewest_missing, closest_line = list(_REQUIRED), 0
    for number, line in enumerate(lines, 1):
        if not re.search("|".join(_REQUIRED), line, re.IGNORECASE):
            continue
        for delimiter in _DELIMITERS:
            labels = [_label(cell) for cell in _split(line.lstrip("# "), delimiter)]
            missing = [column for column in _REQUIRED if column not in labels]
            # A title such as "name, path and haploids of each pool" is not a header.
            is_prose = delimiter == " " and not set(labels) <= {*_COLUMNS, ""}
            if not missing and not is_prose:
                return _Header(number, delimiter, labels)
            if not is_prose and len(missing) < len(fewest_missing):
                fewest_missing, closest_line = missing, number
    remedy = "The header needs the columns name, path and haploids, separated by tabs, commas or semicolons."
    if closest_line:
        columns = " or ".join(map(repr, fewest_missing))
        raise InputError(f"{path}, line {closest_line}: no column is called {columns}. {remedy}")
    raise InputError(f"{path}: no header found. {remedy}")


def _check_labels(header: _Header, path: str) -> None:
    place = f"{path}, line {header.line}"
    for column in _COLUMNS:
        if header.labels.count(column) > 1:
            raise InputError(f"{place}: more than one column is called {column!r}. Rename or remove the others.")
    if "control" in header.labels:
        return
    for label in header.labels:
        if label not in _COLUMNS and _resembles_control(label):
            raise InputError(
                f"{place}: the column {label!r} looks like 'control'. "
                "Call it 'control' if it marks the control pool, or else give it a name unlike that."
            )


def _resembles_control(label: str) -> bool:
    from difflib import get_close_matches

    words = re.findall(r"[^\W\d_]+", label)
    is_abbreviation = not {"ctrl", "ctrls", "ctl", "ctr", "cntl"}.isdisjoint(words)
    return "control" in label or is_abbreviation or bool(get_close_matches("control", words, cutoff=0.75))


def _rows(lines: list[str], header: _Header, path: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row of data with the number of its first line."""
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
            elif any(cells) and [_label(cell) for cell in cells] != header.labels:
                yield number, cells
            number = last_line + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {number}: {error}. Look for a quote that is not closed.") from error


def _looks_like_data(cells: list[str], header: _Header) -> bool:
    row = dict(zip(header.labels, map(_clean, cells), strict=False))
    has_size = re.fullmatch(r"[\d.,]+(e[+-]?\d+)?|unknown", row.get("haploids", ""), re.IGNORECASE)
    has_file = re.search(r"\.\w+$", row.get("path", ""))
    return bool(has_size or has_file)


def _parse_row(cells: list[str], header: _Header, folder: str) -> Pool:
    _check_width(cells, header)
    row = dict(zip(header.labels, cells, strict=False))
    for column in ("name", "path"):
        if not row.get(column):
            raise ValueError(f"the {column} is missing. Fill it in, with the header's separator, or delete the row")
        if re.search(r"[\x00-\x1f]", row[column]):
            raise ValueError(f"the {column} {row[column]!r} holds a tab, line break or control character. Remove it")
    try:
        haploids = parse_haploids(row.get("haploids", ""))
    except ValueError as error:
        raise ValueError(f"haploids: {error}") from None
    control = row.get("control", "").casefold()
    if control not in _YES | _NO:
        raise ValueError(f"control is {row['control']!r}. Write yes or no, or leave it empty")
    # macOS stores an accent apart from its letter. Paths stay as typed, because the file system tells them apart.
    name = unicodedata.normalize("NFC", row["name"])
    sample = unicodedata.normalize("NFC", row.get("replicate_of", ""))
    return Pool(name, (_resolve(row["path"], folder),), haploids, control in _YES, None if sample in _NONE else sample)


def _check_width(cells: list[str], header: _Header) -> None:
    """Refuse a row whose cells have shifted, as they do when a value holds the separator."""
    width = max(index for index, label in enumerate(header.labels, 1) if label)
    if any(cells[width:]):
        raise ValueError(
            f"the row has more cells than the header's {width} columns. "
            f"Name every column, and put quotes around a value that contains {header.delimiter!r}"
        )
    after_haploids = header.labels.index("haploids") + 1
    if header.delimiter in ", " and after_haploids < len(cells):
        digits = cells[after_haploids]
        if digits == "000" or (len(cells) > len(header.labels) and re.fullmatch(r"\d{3}", digits)):
            raise ValueError("haploids seems to have a thousands separator. Write the number with digits only")


def _resolve(path: str, folder: str) -> str:
    return path if "://" in path else os.path.join(folder, os.path.expanduser(path))


def _join(first: Pool, first_line: int, more: Pool) -> Pool:
    if more.name != first.name:
        raise ValueError(
            f"{more.name!r} differs from {first.name!r} on line {first_line} only in letter case or spaces. "
            "Spell them alike for one pool, or clearly apart for two"
        )
    remedy = "Rows with one name are one pool, so make them agree or use two names"
    if more.haploids != first.haploids:
        raise ValueError(
            f"{first.name!r} has {more.haploids or 'unknown'} haploids here "
            f"but {first.haploids or 'unknown'} on line {first_line}. {remedy}"
        )
    if more.control != first.control:
        raise ValueError(f"{first.name!r} is a control on only one of this line and line {first_line}. {remedy}")
    if more.sample != first.sample:
        raise ValueError(f"{first.name!r} has another replicate_of here than on line {first_line}. {remedy}")
    return replace(first, paths=first.paths + more.paths)
