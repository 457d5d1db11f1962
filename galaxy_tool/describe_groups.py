"""Turn the groups of a Galaxy form into a sheet for `ebcore compare`.

python3 describe_groups.py form.json > groups.tsv
"""

from __future__ import annotations

import gzip
from typing import Any

from forms import FormError, answer, names_in, plain_name


def unnamed_columns(path: str) -> int:
    """The pools of a sync file without a header, or else 0."""
    with open(path, "rb") as file:
        is_compressed = file.read(2) == b"\x1f\x8b"
    with (gzip.open if is_compressed else open)(path, "rb") as file:
        fields = file.readline(1 << 24).split()
    return len(fields) - 3 if len(fields) > 3 and fields[1].isdigit() and b":" in fields[-1] else 0


def sheet(form: dict[str, Any]) -> list[str]:
    groups = [
        (name.strip(), names_in(pools) if isinstance(pools, str) else [plain_name(pool) for pool in pools])
        for name, pools in form["groups"]
    ]
    if form["paired"] and len(groups[0][1]) != len(groups[1][1]):
        raise FormError("pools can be paired only if both groups have as many. List them in the same order.")
    size = form.get("haploids", "")
    rows = {}
    for group, pools in groups:
        for number, pool in enumerate(pools, 1):
            if pool in rows:
                raise FormError(f"the pool {pool} is listed twice. Give each its own name, and put it in one group.")
            rows[pool] = [pool, group, size, str(number) * form["paired"]]
    if columns := [str(number + 1) for number in range(unnamed_columns(form["counts"]))]:
        if not rows.keys() <= set(columns):
            raise FormError(
                f"this sync dataset names no pools, so list them by their numbers, from 1 to {len(columns)}."
            )
        rows = {column: rows.get(column, [column, "", "", ""]) for column in columns}
    return [
        "\t".join('"' + cell.replace('"', '""') + '"' for cell in row)
        for row in [["name", "group", "haploids", "pair"], *rows.values()]
    ]


if __name__ == "__main__":
    answer(sheet)
