"""Reads the sheet of `ebcore compare`."""

from dataclasses import dataclass, field

from ebcore.errors import InputError
from ebcore.inputs.sheet_rows import NOTHING, composed, folded, haploids_in, read_rows, text_in

# Columns that would be passed over in silence, though they were meant as these.
_NEAR_LABELS = {
    "pair": ("pairs", "paired", "pair_id", "pairing"),
    "haploids": ("haploid", "ploidy", "pool_size", "poolsize"),
}


@dataclass(frozen=True)
class Member:
    name: str
    group: str  # empty for a pool that is in none
    pair: str
    haploids: int | None  # None when unknown, or not stated
    is_size_stated: bool
    replicate_of: str  # empty if it is not stated
    line: int = field(compare=False)


@dataclass(frozen=True)
class ComparedPool:
    name: str
    group: str
    pair: str
    haploids: int | None  # None when unknown
    libraries: tuple[str, ...]  # the columns of the input whose reads it has


def read_group_sheet(path: str) -> list[Member]:
    """The pools in the order of their first rows. A sheet of `call` may have several rows for one."""
    header, rows = read_rows(path, ("name", "group"), ("haploids", "pair", "replicate_of"))
    for column, near_labels in _NEAR_LABELS.items():
        for label in header.labels if column not in header.labels else ():
            if label in near_labels:
                raise InputError(
                    f"{path}, line {header.line}: the column {label!r} looks like {column!r}. "
                    "Call it that if it means that, or else give it a name unlike that."
                )
    members: dict[str, Member] = {}
    spellings: dict[tuple[str, str], str] = {}
    for line, row in rows:
        try:
            member = _parse_row(row, line)
            for column in ("name", "group", "pair", "replicate_of"):
                text, kind = getattr(member, column), "name" if column == "replicate_of" else column
                if (other := spellings.setdefault((kind, folded(text)), text)) != text:
                    raise ValueError(
                        f"the {column} {text!r} differs from {other!r} only in letter case or spaces. "
                        "Spell them alike if they are one, or else clearly apart"
                    )
            if (first := members.setdefault(member.name, member)) != member:
                raise ValueError(
                    f"{member.name!r} has another group, pair, size or replicate_of here than on line {first.line}. "
                    "Give each pool one row"
                )
        except ValueError as error:
            raise InputError(f"{path}, line {line}: {error}.") from None
    if not members:
        raise InputError(f"{path}: no pools follow the header on line {header.line}. Add a row for each pool.")
    return list(members.values())


def _parse_row(row: dict[str, str], line: int) -> Member:
    # "NA" may be North America, and "none" a treatment, so only an empty cell or a dash is no group.
    group = "" if row.get("group", "") in ("", "-") else composed(text_in(row, "group"))
    pair = "" if row.get("pair", "") in NOTHING else composed(text_in(row, "pair"))
    is_stated = bool(row.get("haploids"))
    sample = "" if row.get("replicate_of", "") in NOTHING else composed(text_in(row, "replicate_of"))
    haploids = haploids_in(row) if is_stated else None
    return Member(composed(text_in(row, "name")), group, pair, haploids, is_stated, sample, line)
