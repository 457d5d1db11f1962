"""Turn a Galaxy form into arguments of `ebcore compare`, one a line. Typed groups go into a sheet.

python3 describe_groups.py form.json > arguments
"""

from __future__ import annotations

import csv
import gzip
from typing import Any

from forms import SHEET, FormError, answer, contig_arguments, names_in, pool_name, shared_arguments

SHEET_FIELDS = {"name": '"Pools of the first group" or "Pools of the second group"', "haploids": '"Pool size"'}


def unnamed_columns(path: str) -> int:
    """The pools of a sync file without a header, or else 0."""
    with open(path, "rb") as file:
        is_compressed = file.read(2) == b"\x1f\x8b"
    with (gzip.open if is_compressed else open)(path, "rb") as file:
        fields = file.readline(1 << 24).split()
    return len(fields) - 3 if len(fields) > 3 and fields[1].isdigit() and b":" in fields[-1] else 0


def sheet(form: dict[str, Any]) -> tuple[list[str], dict[str, list[str]]]:
    """The pools as they were listed, and the rows by their pools."""
    groups = [
        (name.strip(), names_in(pools) if isinstance(pools, str) else [pool_name(pool) for pool in pools])
        for name, pools in form["groups"]
    ]
    if groups[0][0].casefold() == groups[1][0].casefold():
        raise FormError(f'both groups are called {groups[0][0]}. Change "Name of the second group".')
    if form["paired"] and len(groups[0][1]) != len(groups[1][1]):
        raise FormError('the groups differ in size, so they cannot be "Paired pools". List both in the same order.')
    size = form.get("haploids", "")
    rows = {}
    for group, pools in groups:
        for number, pool in enumerate(pools, 1):
            if pool in rows:
                raise FormError(f"the pool {pool} is listed twice. Give each its own name, and put it in one group.")
            rows[pool] = [pool, group, size, str(number) * form["paired"]]
    listed = list(rows)
    if columns := [str(number + 1) for number in range(unnamed_columns(form["files"][0]["path"]))]:
        if not rows.keys() <= set(columns):
            raise FormError(
                f"{form['files'][0]['name']} names no pools. In {SHEET_FIELDS['name']}, give their numbers, from 1 to "
                f"{len(columns)}."
            )
        rows = {column: rows.get(column, [column, "", "", ""]) for column in columns}
    return listed, rows


def arguments(form: dict[str, Any]) -> list[str]:
    words = [f"{flag}={text.strip()}" for flag, text in form["texts"] if text.strip()]
    words += [f"--adjust={column}" for column in names_in(form.get("adjust", ""))]
    listed, rows = sheet(form) if "groups" in form else ([], {})
    if rows:
        with open(SHEET, "w", encoding="utf-8", newline="") as file:
            cells = [["name", "group", "haploids", "pair"], *rows.values()]
            csv.writer(file, "excel-tab", quoting=csv.QUOTE_ALL).writerows(cells)
        words += [f"--samples={SHEET}", f"--groups={','.join(name.strip() for name, _ in form['groups'])}"]
    return words + contig_arguments(form, listed, list(rows)) + shared_arguments(form)


if __name__ == "__main__":
    answer(arguments, SHEET_FIELDS)
