"""Works out from the first lines of a pileup or sync file how many pools it has, and in which columns."""

from __future__ import annotations

import re
from dataclasses import dataclass

from ebcore.errors import InputError

_MOST_EXTRA_COLUMNS = 16
_SYNC_HEADER = re.compile(rb"#?\s*chr\w*\s+pos\w*\s+r\w*\s", re.I)


@dataclass(frozen=True)
class Layout:
    pools: int | None  # None if the file has no line to tell
    names: tuple[str, ...] = ()
    leading_columns: int = 3
    extra_columns: int = 0
    bare_header: bool = False  # the first line is a header that lacks its '#'


def sync_layout(name: str, lines: list[bytes]) -> Layout:
    rows = [line for line in lines if line.strip() and not line.startswith(b"#")]
    bare_header = bool(rows) and rows[0] is lines[0] and b":" not in b"".join(rows[0].split()[3:4])
    comments = lines[: lines.index(rows[0])] if rows else lines
    headers = [rows.pop(0)] if bare_header else [line for line in comments if _SYNC_HEADER.match(line)]
    names: tuple[str, ...] = ()
    if headers:
        header = headers[-1].lstrip(b"# ").rstrip()
        try:
            names = tuple(cell.decode().strip() for cell in header.split(b"\t" if b"\t" in header else None)[3:])
        except UnicodeDecodeError:
            raise InputError(f"{name}: the pool names in its header are not UTF-8. Save the file as UTF-8.") from None
    pools = max(len(rows[0].split()) - 3, 1) if rows else len(names) or None
    if names and len(names) != pools:
        raise InputError(
            f"{name}: its header names {len(names)} pools, but its first row has {pools}. Mend the header."
        )
    return Layout(pools, names, bare_header=bare_header)


def pileup_layout(name: str, lines: list[bytes]) -> Layout:
    rows = [line.rstrip(b"\r ").split(b"\t") for line in lines if line.strip() and not line.startswith(b"#")]
    rows = [row for row in rows if row[2:3] != [b"*"]]
    if not rows:
        return Layout(None)
    if len(rows[0]) < 4 or not rows[0][1].isdigit():
        raise InputError(
            f"{name} is not BAM, CRAM, SAM, pileup or sync: its first line does not start with a contig, "
            "a position, a base and counts, with tabs between them. Check that it is the file you meant."
        )
    # Galaxy's 10-column pileup has a consensus base and three qualities before the depth.
    leading = 7 if len(rows[0]) >= 10 and rows[0][3].isalpha() else 3
    width = len(rows[0]) - leading
    # The narrowest layout that the most lines fit; the parser reports the first line that does not.
    strides = [stride for stride in range(3, 4 + _MOST_EXTRA_COLUMNS) if width % stride == 0 or stride == 3]
    stride = max(strides, key=lambda stride: sum(_fits(row[leading:], stride) for row in rows))
    return Layout(-(-width // stride), leading_columns=leading, extra_columns=stride - 3)


def _fits(columns: list[bytes], stride: int) -> bool:
    for start in range(0, len(columns), stride):
        depth, bases, qualities = [*columns[start : start + 3], b"", b""][:3]
        if depth == b"0" and {bases, qualities} <= {b"*", b""}:
            continue
        if depth != b"%d" % len(qualities) or not re.match(rb"[.,^*#<>A-Za-z]", bases):
            return False
    return True
