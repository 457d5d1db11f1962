"""The kinds of value that an option can have: how each is read from the command line, checked, and written back."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ebcore.errors import OptionError
from ebcore.options.values import (
    check_bases,
    check_choice,
    check_number,
    check_whole,
    items_of,
    parse_haploids,
    split_sizes,
)


class Kind:
    is_repeatable = False  # the flag may come several times, and the values add up

    def parse(self, text: str) -> Any:
        """Turn a word of the command line into what a Python caller would give. May raise ValueError."""
        return text

    def check(self, name: str, value: Any) -> Any:
        """Return the value as the rest of ebcore takes it, or raise OptionError. `name` is for the message."""
        return value

    def words(self, value: Any) -> list[str]:
        """The words that give a checked value: one for each time that the flag must come."""
        return [str(value)]


class Switch(Kind):
    """A flag without a value, which turns the default into its opposite."""

    def check(self, name: str, value: Any) -> bool:
        return bool(value)


@dataclass(frozen=True)
class Number(Kind):
    """Above 0 and below `high`, or up to it if the range is closed."""

    high: float = 1
    closed: bool = False
    hint: str = ""

    def parse(self, text: str) -> float:
        try:
            return float(text)
        except ValueError:
            raise ValueError(f"{text!r} is not a number") from None

    def check(self, name: str, value: Any) -> float:
        return check_number(f"{name} ({self.hint})" if self.hint else name, value, self.high, closed=self.closed)


@dataclass(frozen=True)
class Whole(Kind):
    low: int = 1
    high: float = math.inf

    def parse(self, text: str) -> int:
        try:
            return int(text)
        except ValueError:
            raise ValueError(f"{text!r} is not a whole number") from None

    def check(self, name: str, value: Any) -> int:
        return check_whole(name, value, self.low, self.high)


@dataclass(frozen=True)
class Bases(Kind):
    high: float = math.inf

    def check(self, name: str, value: Any) -> int:
        return check_bases(name, value, self.high)


@dataclass(frozen=True)
class Choice(Kind):
    choices: tuple[str, ...]

    def check(self, name: str, value: Any) -> str:
        return check_choice(name, value, self.choices)


class Column(Kind):
    """The name of a column of a sheet."""

    def check(self, name: str, value: Any) -> str:
        if not isinstance(value, str) or not value.strip():
            raise OptionError(f"{name} must be the name of a column of the sheet, not {value!r}")
        return value


class Path(Kind):
    def check(self, name: str, value: Any) -> Any:
        try:
            return os.fsdecode(value)
        except TypeError:
            raise OptionError(f"{name} must be a path, not {value!r}") from None


class InputPath(Path):
    """A file that the run reads, and that no output may overwrite."""


class OutputPath(Path):
    """A file that the run writes, whole or not at all."""


class InputPaths(InputPath):
    is_repeatable = True

    def check(self, name: str, value: Any) -> tuple[str, ...]:
        return tuple(Path().check(name, path) for path in items_of(value))

    def words(self, value: Any) -> list[str]:
        return list(value)


class Texts(Kind):
    """One text for each time that the flag is given."""

    is_repeatable = True

    def check(self, name: str, value: Any) -> tuple[str, ...]:
        return tuple(map(str, items_of(value)))

    def words(self, value: Any) -> list[str]:
        return list(value)


class Names(Kind):
    """Names with commas between them; in Python, a list."""

    def parse(self, text: str) -> list[str]:
        return [name.strip() for name in text.split(",")]

    def check(self, name: str, value: Any) -> tuple[str, ...]:
        return tuple(self.parse(value) if isinstance(value, str) else map(str, items_of(value)))

    def words(self, value: Any) -> list[str]:
        return [",".join(value)]


class NameLists(Names):
    """Several lists of names. In Python, one list may stand alone."""

    is_repeatable = True

    def check(self, name: str, value: Any) -> Any:
        lists = items_of(value)
        if lists and all(isinstance(item, str) and "," not in item for item in lists):
            lists = [lists]
        return tuple(Names().check(name, names) for names in lists)

    def words(self, value: Any) -> list[str]:
        return [",".join(names) for names in value]


class PoolSizes(Kind):
    """One size or several. A checked size is a number of haploids, or None for 'unknown'."""

    def parse(self, text: str) -> list[str]:
        return split_sizes(text)

    def check(self, name: str, value: Any) -> tuple[int | None, ...]:
        try:
            return tuple(parse_haploids(str(size)) for size in items_of(value))
        except ValueError as error:
            raise OptionError(f"{name}: {error}") from None

    def words(self, value: Any) -> list[str]:
        return [",".join(str(size or "unknown") for size in value)]


class ContigSizes(Texts):
    """Texts such as X=30,40; in Python, also a dictionary. They are read once the pools and contigs are known."""

    def check(self, name: str, value: Any) -> tuple[str, ...]:
        if isinstance(value, Mapping):
            value = [f"{contig}={','.join(map(str, items_of(sizes)))}" for contig, sizes in value.items()]
        return super().check(name, value)


class Scheduler(Kind):
    """The address of a Dask scheduler; in Python, also a client."""

    def check(self, name: str, value: Any) -> Any:
        if isinstance(value, str) and not value.strip():  # as from a shell variable that is not set
            raise OptionError(f"{name} is empty. Give the address of a Dask scheduler, or leave the option out.")
        return value
