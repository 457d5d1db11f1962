"""Works out from the first lines of a pileup or sync file how many pools it has, and in which columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ebcore.errors import InputError

_MAX_EXTRA_COLUMNS = 16
_SYNC_HEADER = re.compile(rb"#?\s*chr\w*\s+pos\w*\s+r\w*\s", re.I)
_POSITION_LABEL = re.compile(rb"(pos|bp|site|start|coord|loc)\w*", re.I)
_SYNC_ROW = re.compile(rb"\s*\S+\s+\d|.*\d:\d+:\d")
# Twenty reads are enough to tell bases from the names and numbers in other columns.
_BASES = re.compile(rb"(\^.|[+-]\d+|\[[^]]*]|[.,*#<>$=A-Za-z]){1,20}")


@dataclass(frozen=True)
class Layout:
    pools: int | None  # None if the file has no line to tell
    names: tuple[str, ...] = ()
    leading_columns: int = 3
    extra_columns: int = 0
    bare_header: int | None = None  # the index of a line that is a header but lacks its '#'
    looks_like_phred64: bool = False
    qualities: bytes = b""  # some of those on the first lines


def sync_layout(name: str, lines: list[bytes], expected_names: Sequence[str] = ()) -> Layout:
    rows = (number for number, line in enumerate(lines) if line.strip() and not line.startswith(b"#"))
    first = next(rows, None)
    # A damaged first row must not pass for a header: it has a position, or counts.
    is_bare = (
        first is not None and not _SYNC_ROW.match(lines[first]) and not any(map(_SYNC_HEADER.match, lines[:first]))
    )
    bare_header = first if is_bare else None
    if bare_header is not None:
        first = next(rows, None)
    pools = None if first is None else max(len(lines[first].split()) - 3, 1)
    if bare_header is not None:
        names = _decoded(name, _header_cells(lines[bare_header])[3:])
    else:
        headers = (sync_header(name, line, pools, expected_names) for line in reversed(lines[:first]))
        names = next((names for names in headers if names), ())
    if names and pools not in (None, len(names)):
        raise InputError(
            f"{name}: its header names {len(names)} pools, but its first row has {pools}. Mend the header."
        )
    return Layout(pools or len(names) or None, names, bare_header=bare_header)


def sync_header(name: str, comment: bytes, pools: int | None, expected_names: Sequence[str]) -> tuple[str, ...]:
    """The names of the pools, if this comment is a header: by its first words, by its columns, or by its names."""
    cells = _header_cells(comment)
    if _SYNC_ROW.match(b" ".join(cells)) and b":" in comment:  # a row that was commented out
        return ()
    has_columns = len(cells) - 3 == pools and (b"\t" in comment or _POSITION_LABEL.fullmatch(cells[1]))
    if has_columns or _SYNC_HEADER.match(comment):
        return _decoded(name, cells[3:])
    words = re.findall(r"[^\s,;#]+", comment.decode(errors="replace"))[-(pools or 0) :]
    is_list = len(words) == pools and len(expected_names) > 1 and set(expected_names) <= set(words)
    return tuple(words) if is_list else ()


def ends_a_sync_line(line: bytes) -> bool:
    """Whether a last line without its ending is surely whole. No longer number starts with a 0."""
    return line.startswith(b"#") or re.search(rb"(:[0.]|\s-|\s)$", line) is not None


def _header_cells(line: bytes) -> list[bytes]:
    line = line.lstrip(b"# \t").rstrip()
    return line.split(b"\t" if b"\t" in line else None)


def _decoded(name: str, cells: list[bytes]) -> tuple[str, ...]:
    try:
        return tuple(cell.decode().strip() for cell in cells)
    except UnicodeDecodeError:
        raise InputError(f"{name}: the pool names in its header are not UTF-8. Save the file as UTF-8.") from None


def pileup_layout(name: str, lines: list[bytes]) -> Layout:
    rows = [line.rstrip().split(b"\t") for line in lines if line.strip() and not line.startswith(b"#")]
    if not rows:
        return Layout(None)
    if len(rows[0]) < 4 or not rows[0][1].isdigit():
        raise InputError(
            f"{name} is not BAM, CRAM, SAM, pileup or sync: its first line does not start with a contig, "
            "a position, a base and counts, with tabs between them. Check that it is the file you meant."
        )
    # Galaxy's 10-column pileup has a consensus and three qualities before the depth, and extra lines for indels.
    leading = 7 if len(rows[0]) >= 8 and not rows[0][3].isdigit() and b"".join(rows[0][4:8]).isdigit() else 3
    rows = [row[leading:] for row in rows if leading == 3 or row[2:3] != [b"*"]]
    if not rows:
        return Layout(None, leading_columns=leading)
    # The narrowest layout that the most lines fit; the parser reports the first line that does not.
    stride, most = 3, 0
    for width in range(3, 4 + _MAX_EXTRA_COLUMNS):
        fitting = sum(_fits(row, width) for row in rows) if most < len(rows) else 0
        if fitting > most:
            stride, most = width, fitting
    qualities = b"".join(cell[:100] for row in rows for cell in row[2::stride] if cell != b"*")
    return Layout(
        max(-(-len(rows[0]) // stride), 1),
        leading_columns=leading,
        extra_columns=stride - 3,
        looks_like_phred64=_looks_like_phred64(qualities),
        qualities=qualities,
    )


def _fits(columns: list[bytes], stride: int) -> bool:
    for start in range(0, len(columns), stride):
        pool = columns[start : start + stride]
        if not _starts_a_pool(pool) or (len(pool) < stride and pool[0] != b"0"):
            return False
        # Or else one damaged line would turn the pools after the first into extra columns, which nobody reads.
        for place in range(3, len(pool) - 2):
            depth, _, qualities = extras = pool[place : place + 3]
            # The tags of a single read can look like a depth and bases by chance.
            if _starts_a_pool(extras) and (pool[0] != b"1" or depth in (b"0", b"%d" % len(qualities))):
                return False
    return True


def _starts_a_pool(columns: list[bytes]) -> bool:
    depth, bases = [*columns, b""][:2]
    if depth == b"0":
        return bases in (b"*", b"")
    found = _BASES.match(bases)
    return depth.isdigit() and found is not None and found.end() >= min(len(bases), 20)


def _looks_like_phred64(qualities: bytes) -> bool:
    """As Phred+33, none would be below Q31 or above Q72, and most would be above Q50."""
    ordered = sorted(qualities)
    return len(ordered) >= 100 and ordered[0] >= 64 and ordered[-1] <= 105 and ordered[len(ordered) // 2] > 83
