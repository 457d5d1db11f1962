"""Works out the pools of a comparison from its sheet and its input: their columns, sizes and places in the study."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ebcore.errors import InputError, OptionError
from ebcore.inputs.allele_counts.reading import CountFile
from ebcore.inputs.contig_sizes import Sizes, read_contig_sizes
from ebcore.inputs.pools import plain_name, sample_of, without_suffix
from ebcore.inputs.sheet_numbers import read_numbers
from ebcore.inputs.sheet_rows import column_label, composed, folded
from ebcore.inputs.sheets import SheetEntry, read_sheet
from ebcore.options.groups import ComparedStudy
from ebcore.wording import some_of

ONLY_LINE = "all"  # the name of a time series' one line, where the sheet names none
_COLUMNS_OF_KIND = {"groups": ("pair",), "time": ("line",)}


@dataclass(frozen=True)
class ComparedPool:
    name: str
    group: str
    pair: str
    line: str  # of a time series; empty for the founder of all
    values: tuple[float, ...]  # of the study's columns
    haploids: int | None  # None when unknown
    libraries: tuple[str, ...]  # the columns of the input whose reads it has


class ComparisonSheet:
    def __init__(self, path: str, study: ComparedStudy) -> None:
        self.path, self._study = path, study
        if len(set(map(column_label, study.columns))) < len(study.columns):
            raise OptionError("--adjust repeats a column, or names that of --covariate. Give each column once.")
        required = ("name", "group") if study.kind == "groups" else ("name",)
        optional = ("haploids", *_COLUMNS_OF_KIND.get(study.kind, ()), "replicate_of")
        self._members = read_sheet(path, required, optional, study.columns)
        self.names = [member.name for member in self._members]
        self.groups = self._chosen_groups() if study.kind == "groups" else ()
        self.without_values = [member.name for member in self._members if not all(member.cells)]

    def pools(self, file: CountFile) -> tuple[ComparedPool, ...]:
        """Those that are compared, in the order of the sheet. The libraries of one sample are one pool."""
        self._members = _named_as_in(file.names, self._members)
        self.names = [member.name for member in self._members]
        members = [own for own in self._members if all(own.cells) and (own.group in self.groups or not self.groups)]
        if not members:
            raise InputError(f"{self.path}: no pool has a number under {some_of(self._study.columns)}. Fill them in.")
        columns = [
            read_numbers(self.path, column, {member.line: member.cells[number] for member in members})
            for number, column in enumerate(self._study.columns)
        ]
        stated, in_file = file.header.stated_pools(file.names), Counter[str](file.names)
        replicate_of = {member.name: member.replicate_of for member in self._members if member.replicate_of}
        pools: dict[object, ComparedPool] = {}
        places = []
        for member, *values in zip(members, *columns, strict=True):
            place = f"{self.path}, line {member.line}"
            _check_column(place, member.name, in_file, file.name)
            if not member.is_size_stated and member.name not in stated:
                raise InputError(
                    f"{place}: {member.name!r} needs its haploids, the number of genome copies in the pool, which "
                    f"{file.name} does not state. Use the column 'haploids' to give it, or to say that it is unknown."
                )
            haploids = member.haploids if member.is_size_stated else stated[member.name].haploids
            traits = member.group, member.pair, member.lineage, tuple(values), haploids
            key = sample = sample_of(member.name, replicate_of)
            if not replicate_of and member.name in stated and stated[member.name].replicate_of:
                # What `call` was told holds too, unless the sheet sets the libraries against each other.
                sample = stated[member.name].replicate_of
                key = repr((sample, traits))
            pool = ComparedPool(member.name, *traits, (member.name,))
            places += [] if key in pools else [place]
            pools[key] = _joined(place, sample, pools[key], pool) if key in pools else pool
        return _with_lines(list(pools.values()), places) if self._study.time else tuple(pools.values())

    def contig_sizes(
        self, given: Sequence[str], pools: Sequence[ComparedPool], file: CountFile
    ) -> tuple[dict[str, Sizes], list[str]]:
        """The pools' sizes on the contigs that have their own; and the contigs for which they are unclear."""
        by_name = file.header.contig_sizes(file.names)
        for contig, sizes in read_contig_sizes(given, len(self.names), None).items():
            by_name[contig] = dict(zip(self.names, sizes, strict=True))
        names = [pool.libraries[0] for pool in pools]
        known = {
            contig: tuple(own[name] for name in names) for contig, own in by_name.items() if own.keys() >= {*names}
        }
        return known, [contig for contig in by_name if contig not in known]

    def _chosen_groups(self) -> tuple[str, ...]:
        known = list(dict.fromkeys(member.group for member in self._members if member.group))
        if len(known) < 2:
            found = f"only one group, {known[0]!r}" if known else "no group"
            raise InputError(f"{self.path} has {found}. A comparison needs pools of two groups.")
        if len(known) > 2 and not self._study.groups:
            raise OptionError(f"{self.path} has {len(known)} groups: {some_of(known)}. Choose two with --groups A,B.")
        chosen = tuple(map(composed, self._study.groups) if self._study.groups else known)
        for group in chosen:
            if group not in known:
                raise OptionError(f"--groups: {self.path} has no group {group!r}. Its groups are {some_of(known)}.")
        return chosen


def checked_lines(lines: Sequence[str], times: Sequence[float], places: Sequence[str]) -> list[str]:
    """Each pool's line. Raises ValueError with the place of the pool that is at fault."""
    if not any(lines):
        for number in (number for number, time in enumerate(times) if time in times[:number]):
            raise ValueError(
                f"{places[number]}: two pools have the time {times[number]:g}, and no pool has a line. Give each pool "
                "the name of its line; pools of one population share it."
            )
        return [ONLY_LINE] * len(lines)
    for line, time, place in zip(lines, times, places, strict=True):
        if not line and time > min(times):
            raise ValueError(
                f"{place}: a pool without a line is the founder of all, but others are earlier than {time:g}. Give it "
                "the name of its line."
            )
    return list(lines)


def _with_lines(pools: list[ComparedPool], places: list[str]) -> tuple[ComparedPool, ...]:
    try:
        lines = checked_lines([pool.line for pool in pools], [pool.values[-1] for pool in pools], places)
    except ValueError as error:
        raise InputError(f"{error} The column for that is called 'line'.") from None
    return tuple(replace(pool, line=line) for pool, line in zip(pools, lines, strict=True))


def _named_as_in(columns: Sequence[str], members: list[SheetEntry]) -> list[SheetEntry]:
    """People name a pool by its file, as in "short 1.bam", where the input has short_1."""

    def bare(name: str) -> str:
        return plain_name(without_suffix(name))

    known, listed, alike = set(columns), {member.name for member in members}, Counter(map(bare, columns))
    free = {bare(column): column for column in columns if alike[bare(column)] == 1 and column not in listed}
    names = {own.name: free.pop(bare(own.name), own.name) for own in members if own.name not in known}
    return [
        replace(own, name=names.get(own.name, own.name), replicate_of=names.get(own.replicate_of, own.replicate_of))
        for own in members
    ]


def _check_column(place: str, name: str, columns: Counter[str], file: str) -> None:
    if columns[name] > 1:
        raise InputError(f"{place}: {file} has more than one pool called {name!r}. Rename them.")
    if not columns[name]:
        alike = [other for other in columns if folded(other) == folded(name)]
        hint = f"Did you mean {alike[0]!r}?" if alike else f"Its pools are {some_of(list(columns))}."
        raise InputError(f"{place}: {file} has no pool called {name!r}. {hint} Correct the column 'name'.")


def _joined(place: str, sample: str, pool: ComparedPool, library: ComparedPool) -> ComparedPool:
    if replace(library, name=pool.name, libraries=pool.libraries) != pool:
        raise InputError(
            f"{place}: replicate_of makes {pool.libraries[0]!r} and {library.name!r} libraries of one pool, so their "
            "other columns must be the same. Make them agree, or empty replicate_of."
        )
    return replace(pool, name=sample, libraries=pool.libraries + library.libraries)
