"""Works out the pools of a comparison from its sheet and its input: their groups, columns and sizes."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace

from ebcore.errors import InputError, OptionError
from ebcore.inputs.allele_counts.reading import CountFile
from ebcore.inputs.pools import sample_of
from ebcore.inputs.sheet_rows import composed, folded
from ebcore.inputs.sheets import SheetEntry, read_sheet
from ebcore.options.groups import ComparedPools
from ebcore.wording import some_of


@dataclass(frozen=True)
class ComparedPool:
    name: str
    group: str
    pair: str
    haploids: int | None  # None when unknown
    libraries: tuple[str, ...]  # the columns of the input whose reads it has


def read_members(path: str) -> list[SheetEntry]:
    return read_sheet(path, ("name", "group"), ("haploids", "pair", "replicate_of"))


def chosen_groups(options: ComparedPools, members: list[SheetEntry]) -> tuple[str, str]:
    known = list(dict.fromkeys(member.group for member in members if member.group))
    if len(known) < 2:
        found = f"only one group, {known[0]!r}" if known else "no group"
        raise InputError(f"{options.samples} has {found}. A comparison needs pools of two groups.")
    if len(known) > 2 and not options.groups:
        raise OptionError(f"{options.samples} has {len(known)} groups: {some_of(known)}. Choose two with --groups A,B.")
    first, second = map(composed, options.groups) if options.groups else known
    for group in (first, second):
        if group not in known:
            raise OptionError(f"--groups: {options.samples} has no group {group!r}. Its groups are {some_of(known)}.")
    return first, second


def find_pools(sheet: str, members: list[SheetEntry], groups: tuple[str, str], file: CountFile) -> list[ComparedPool]:
    """The pools of the two groups, in the order of the sheet. The libraries of one sample are one pool."""
    columns: Counter[str] = Counter(file.names)
    stated = file.header.stated_pools(file.names)
    replicate_of = {member.name: member.replicate_of for member in members if member.replicate_of}
    libraries: dict[tuple[str, ...], list[SheetEntry]] = {}
    for member in members:
        if member.group not in groups:
            continue
        _check_column(f"{sheet}, line {member.line}", member.name, columns, file.name)
        if not member.is_size_stated:
            if member.name not in stated:
                raise InputError(
                    f"{sheet}, line {member.line}: {member.name!r} needs its haploids, which {file.name} does not "
                    "state for that name. In a column of that name, give the number of chromosomes in the pool (40 "
                    "for 20 diploids) or 'unknown'."
                )
            member = replace(member, haploids=stated[member.name].haploids)
        key: tuple[str, ...] = (sample_of(member.name, replicate_of),)
        if not replicate_of and member.name in stated and stated[member.name].replicate_of:
            # What `call` was told holds too, unless the sheet sets the libraries against each other.
            key = stated[member.name].replicate_of, member.group, member.pair, str(member.haploids)
        libraries.setdefault(key, []).append(member)
    return [_pool_of(sheet, key[0], own) for key, own in libraries.items()]


def _check_column(place: str, name: str, columns: Counter[str], file: str) -> None:
    if columns[name] > 1:
        raise InputError(f"{place}: {file} has more than one pool called {name!r}. Rename them.")
    if not columns[name]:
        alike = [other for other in columns if folded(other) == folded(name)]
        hint = f"Did you mean {alike[0]!r}?" if alike else f"Its pools are {some_of(list(columns))}."
        raise InputError(f"{place}: {file} has no pool called {name!r}. {hint}")


def _pool_of(sheet: str, sample: str, libraries: list[SheetEntry]) -> ComparedPool:
    first, *others = libraries
    for other in others:
        if (other.group, other.pair, other.haploids) != (first.group, first.pair, first.haploids):
            raise InputError(
                f"{sheet}, line {other.line}: replicate_of makes {first.name!r} and {other.name!r} libraries of one "
                "pool, so they need the same group, pair and haploids. Make them agree, or empty replicate_of."
            )
    names = tuple(library.name for library in libraries)
    return ComparedPool(sample if others else first.name, first.group, first.pair, first.haploids, names)
