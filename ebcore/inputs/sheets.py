"""Reads a sheet of pools. Each command takes the columns that it knows, so one sheet can serve all."""

import os
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from difflib import get_close_matches

from ebcore.errors import InputError
from ebcore.inputs.sheet_rows import Header, column_label, composed, folded, read_rows
from ebcore.options.values import parse_haploids

_EMPTY = {"", "-", ".", "NA", "N/A", "n/a", "NaN", "None", "none"}
_YES = {"yes", "y", "true", "t", "1", "1.0", "1,0", "x", "control"}
_NO = {"no", "n", "false", "f", "0", "0.0", "0,0", "", "-", "case"}
# Columns that would be passed over in silence, though they were meant as these.
_NEAR_LABELS = {
    "pair": {"pairs", "paired", "pair_id", "pairing"},
    "line": {"lines", "lineage", "line_id"},
    "haploids": {"haploid", "ploidy", "pool_size", "poolsize"},
}


@dataclass(frozen=True)
class SheetEntry:
    """What the rows with one name say. A column that is empty, or was not asked for, has the default."""

    name: str
    line: int  # of the first row
    paths: tuple[str, ...] = ()  # one from each row, resolved against the sheet's folder
    haploids: int | None = None  # None when unknown, or not stated
    is_size_stated: bool = False
    control: bool = False
    replicate_of: str = ""
    group: str = ""
    pair: str = ""
    lineage: str = ""  # the column `line`
    cells: tuple[str, ...] = ()  # of the user's own columns


def read_sheet(
    path: str, required: tuple[str, ...], optional: tuple[str, ...], own_columns: tuple[str, ...] = ()
) -> list[SheetEntry]:
    """Return an entry for each name, in the order of their first rows."""
    own_columns = tuple(map(column_label, own_columns))
    header, rows = read_rows(path, (*required, *own_columns), optional)
    _check_labels(path, header, optional)
    entries: dict[str, SheetEntry] = {}
    spellings: dict[tuple[str, str], str] = {}
    file_lines: dict[str, int] = {}
    for line, row in rows:
        try:
            known = {column: cell for column, cell in row.items() if column in (*required, *optional)}
            entry = _parse_row(known, line, required, _folder_of(path))
            cells = (row.get(column, "") for column in own_columns)
            entry = replace(entry, cells=tuple("" if cell in _EMPTY else cell for cell in cells))
            _check_spellings(entry, spellings)
            for file in entry.paths:
                if (earlier := file_lines.setdefault(os.path.normpath(file), line)) != line:
                    raise ValueError(f"{file} is already on line {earlier}. List each file once")
            entries[entry.name] = _joined(entries[entry.name], entry) if entry.name in entries else entry
        except ValueError as error:
            raise InputError(f"{path}, line {line}: {error}.") from None
    if not entries:
        raise InputError(f"{path}: no pools follow the header on line {header.line}. Add a row for each pool.")
    return list(entries.values())


def _check_labels(path: str, header: Header, optional: Collection[str]) -> None:
    for column in (column for column in optional if column not in header.labels):
        for label in header.labels:
            if label in _NEAR_LABELS.get(column, ()) or (column == "control" and _resembles_control(label)):
                raise InputError(
                    f"{path}, line {header.line}: the column {label!r} looks like {column!r}. "
                    "Call it that if it means that, or else give it a name unlike that."
                )


def _resembles_control(label: str) -> bool:
    words = re.findall(r"[^\W\d_]+", label)
    is_abbreviation = not {"ctrl", "ctrls", "ctl", "ctr", "cntl"}.isdisjoint(words)
    return "control" in label or is_abbreviation or bool(get_close_matches("control", words, cutoff=0.75))


def _folder_of(sheet: str) -> str:
    """A sheet on a pipe has no folder of its own, so its paths start from the working directory."""
    is_stream = sheet in ("-", "/dev/stdin") or sheet.startswith(("/dev/fd/", "/proc/")) or not os.path.isfile(sheet)
    return "" if is_stream else os.path.dirname(sheet)


def _parse_row(row: dict[str, str], line: int, required: Collection[str], folder: str) -> SheetEntry:
    """Raises ValueError with the reason."""

    def label(column: str, empty: Collection[str]) -> str:
        return "" if row.get(column, "") in empty else composed(_text_in(row, column))

    name = composed(_text_in(row, "name"))
    # Paths stay as typed, because the file system tells the spellings of an accent apart.
    paths = (_resolved(_text_in(row, "path"), folder),) if "path" in required else ()
    is_size_stated = "haploids" in required or bool(row.get("haploids"))
    try:
        haploids = parse_haploids(row.get("haploids", "")) if is_size_stated else None
    except ValueError as error:
        raise ValueError(f"haploids: {error}") from None
    control = row.get("control", "").casefold()
    if control not in _YES | _NO:
        raise ValueError(f"control is {row['control']!r}. Write yes or no, or leave it empty")
    return SheetEntry(
        name,
        line,
        paths,
        haploids,
        is_size_stated,
        control=control in _YES,
        replicate_of=label("replicate_of", _EMPTY),
        group=label("group", ("", "-")),  # "NA" may be North America, and "none" a treatment
        pair=label("pair", _EMPTY),
        lineage=label("line", _EMPTY),
    )


def _text_in(row: dict[str, str], column: str) -> str:
    if not row.get(column):
        raise ValueError(f"the {column} is missing. Fill it in, with the header's separator, or delete the row")
    if re.search(r"[\x00-\x1f]", row[column]):
        raise ValueError(f"the {column} {row[column]!r} holds a tab, line break or control character. Remove it")
    return row[column]


def _resolved(path: str, folder: str) -> str:
    return path if "://" in path else os.path.join(folder, os.path.expanduser(path))


def _labels(entry: SheetEntry) -> dict[str, str]:
    return {"replicate_of": entry.replicate_of, "group": entry.group, "pair": entry.pair, "line": entry.lineage}


def _check_spellings(entry: SheetEntry, spellings: dict[tuple[str, str], str]) -> None:
    """A slip in spelling must not part one pool, sample, group, pair or line into two."""
    for column, text in {"name": entry.name, **_labels(entry)}.items():
        kind = "name" if column == "replicate_of" else column
        if (other := spellings.setdefault((kind, folded(text)), text)) != text:
            raise ValueError(
                f"the {column} {text!r} differs from {other!r} only in letter case or spaces. "
                "Spell them alike if they are one, or else clearly apart"
            )


def _joined(first: SheetEntry, more: SheetEntry) -> SheetEntry:
    remedy = "Rows with one name are one pool, so make them agree or use two names"
    if (more.haploids, more.is_size_stated) != (first.haploids, first.is_size_stated):
        here, there = (entry.haploids or ("unknown" if entry.is_size_stated else "no") for entry in (more, first))
        raise ValueError(f"{first.name!r} has {here} haploids here but {there} on line {first.line}. {remedy}")
    if more.control != first.control:
        raise ValueError(f"{first.name!r} is a control on only one of this line and line {first.line}. {remedy}")
    for column, text in _labels(more).items():
        if text != _labels(first)[column]:
            raise ValueError(f"{first.name!r} has another {column} here than on line {first.line}. {remedy}")
    if more.cells != first.cells:
        raise ValueError(f"{first.name!r} has other numbers here than on line {first.line}. {remedy}")
    return replace(first, paths=first.paths + more.paths)
