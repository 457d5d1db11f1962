"""Works out the pools of a comparison from its sheet and its input: their groups, columns and sizes."""

from __future__ import annotations

from dataclasses import replace

from ebcore.errors import InputError, OptionError, some_of
from ebcore.inputs.allele_counts.reading import CountFile
from ebcore.inputs.user_tables.group_sheet import Member
from ebcore.inputs.user_tables.sheet_rows import composed, folded
from ebcore.options import CompareOptions


def chosen_groups(options: CompareOptions, members: list[Member]) -> tuple[str, str]:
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


def find_pools(sheet: str, members: list[Member], groups: tuple[str, str], file: CountFile) -> dict[int, Member]:
    """The pools of the two groups, by their columns."""
    names = [composed(name) for name in file.names] or [member.name for member in members]
    if len(names) != file.columns:
        raise InputError(
            f"{file.name} has {file.columns} pools and no names, and {sheet} lists {len(members)}. Give the "
            "sheet a row "
            "for each column, in their order; leave the group empty for a pool that is not compared."
        )
    pools = {}
    for member in members:
        if member.group not in groups:
            continue
        place = f"{sheet}, line {member.line}"
        if names.count(member.name) > 1:
            raise InputError(f"{place}: {file.name} has more than one pool called {member.name!r}. Rename them.")
        if member.name not in names:
            alike = [name for name in names if folded(name) == folded(member.name)]
            hint = f"Did you mean {alike[0]!r}?" if alike else f"Its pools are {some_of(names)}."
            raise InputError(f"{place}: {file.name} has no pool called {member.name!r}. {hint}")
        column = names.index(member.name)
        if not (member.is_size_stated or file.haploids):
            raise InputError(
                f"{place}: {member.name!r} needs its haploids, which {file.name} does not state. In a column of that "
                "name, give the number of chromosomes in the pool (40 for 20 diploids) or 'unknown'."
            )
        pools[column] = member if member.is_size_stated else replace(member, haploids=file.haploids[file.names[column]])
    return pools
