"""Reads the sample sheet of `ebcore call`."""

import os
import re
from dataclasses import replace
from difflib import get_close_matches

from ebcore.errors import InputError
from ebcore.inputs.pools import Pool
from ebcore.inputs.sheet_rows import NOTHING, Header, composed, folded, haploids_in, read_rows, text_in

_REQUIRED, _OPTIONAL = ("name", "path", "haploids"), ("control", "replicate_of")
_YES = {"yes", "y", "true", "t", "1", "1.0", "1,0", "x", "control"}
_NO = {"no", "n", "false", "f", "0", "0.0", "0,0", "", "-", "case"}


def read_sheet(path: str) -> list[Pool]:
    """Return the pools in the order of their first rows, with paths resolved against the sheet's folder."""
    header, rows = read_rows(path, _REQUIRED, _OPTIONAL)
    _check_control_label(header, path)
    folder = _folder_of(path)
    pools: dict[str, tuple[int, Pool]] = {}
    file_lines: dict[str, int] = {}
    for line, row in rows:
        try:
            pool = _parse_row(row, folder)
            earlier_line = file_lines.setdefault(os.path.normpath(pool.paths[0]), line)
            if earlier_line != line:
                raise ValueError(f"{pool.paths[0]} is already on line {earlier_line}. List each file once")
            key = folded(pool.name)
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
    spellings = {folded(pool.name): pool.name for _, pool in pools}
    for line, pool in pools:
        if pool.sample and (other := spellings.setdefault(folded(pool.sample), pool.sample)) != pool.sample:
            raise InputError(
                f"{path}, line {line}: replicate_of {pool.sample!r} differs from {other!r} only in letter case or "
                "spaces. Spell them alike for one sample, or clearly apart for two."
            )


def _folder_of(sheet: str) -> str:
    """A sheet on a pipe has no folder of its own, so its paths start from the working directory."""
    is_stream = sheet in ("-", "/dev/stdin") or sheet.startswith(("/dev/fd/", "/proc/")) or not os.path.isfile(sheet)
    return "" if is_stream else os.path.dirname(sheet)


def _check_control_label(header: Header, path: str) -> None:
    place = f"{path}, line {header.line}"
    if "control" in header.labels:
        return
    for label in header.labels:
        if _resembles_control(label):
            raise InputError(
                f"{place}: the column {label!r} looks like 'control'. "
                "Call it 'control' if it marks the control pool, or else give it a name unlike that."
            )


def _resembles_control(label: str) -> bool:
    words = re.findall(r"[^\W\d_]+", label)
    is_abbreviation = not {"ctrl", "ctrls", "ctl", "ctr", "cntl"}.isdisjoint(words)
    return "control" in label or is_abbreviation or bool(get_close_matches("control", words, cutoff=0.75))


def _parse_row(row: dict[str, str], folder: str) -> Pool:
    # Paths stay as typed, because the file system tells the spellings of an accent apart.
    name, path, haploids = composed(text_in(row, "name")), text_in(row, "path"), haploids_in(row)
    control = row.get("control", "").casefold()
    if control not in _YES | _NO:
        raise ValueError(f"control is {row['control']!r}. Write yes or no, or leave it empty")
    sample = composed(row.get("replicate_of", ""))
    return Pool(name, (_resolve(path, folder),), haploids, control in _YES, None if sample in NOTHING else sample)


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
