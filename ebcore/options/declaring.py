"""How options are declared, and what follows from the declarations."""

from __future__ import annotations

import os
import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, TypeVar, get_type_hints

from ebcore.errors import OptionError
from ebcore.options.kinds import InputPath, Kind, OutputPath, Switch

SomeGroup = TypeVar("SomeGroup", bound="Group")
SomeCommand = TypeVar("SomeCommand", bound="Command")


@dataclass(frozen=True)
class Option:
    usage: str  # the flags and a word for the value, as in "-q --min-mapq N"; only the word for a positional one
    kind: Kind
    help: str  # whole sentences, for --help and the reference
    default: Any = None
    command_default: Any = None  # on the command line, where that differs from Python's
    default_text: str = ""  # the default in words, where no value can tell it
    is_required: bool = False
    is_given_once: bool = False  # people repeat it in order to add to it, where only the last would count
    is_always_recorded: bool = False  # the command in an output has it even at its default

    @property
    def flags(self) -> list[str]:
        return [word for word in self.usage.split() if word.startswith("-")]

    @property
    def metavar(self) -> str:
        return "" if isinstance(self.kind, Switch) else self.usage.split()[-1]

    @property
    def command_line_default(self) -> Any:
        return self.default if self.command_default is None else self.command_default

    @property
    def default_in_words(self) -> str:
        """Empty if the option does nothing until it is given."""
        if self.default_text or isinstance(self.kind, Switch) or self.default in (None, ()):
            return self.default_text
        return self.kind.words(self.default)[0]

    @property
    def meaning(self) -> str:
        """The help, and whether the flag may be repeated."""
        return f"{self.help} It may be repeated." if self.flags and self.kind.is_repeatable else self.help

    @property
    def long_flag(self) -> str:
        return next((flag for flag in self.flags if flag.startswith("--")), self.metavar)


def option(usage: str, kind: Kind, help: str, default: Any = None, **details: Any) -> Any:
    """Declare a field of a `Group`. `details` are the further members of `Option`."""
    return field(default=default, metadata={"option": Option(usage, kind, help, default, **details)})


@dataclass(frozen=True)
class Group:
    """Options that one layer needs. Checks that concern several of them go in `__post_init__`."""

    title: ClassVar[str]
    decides_results: ClassVar[bool] = True  # then its options go into the recorded command and the summary

    @classmethod
    def options(cls) -> dict[str, Option]:
        """By their names in Python."""
        return {member.name: member.metadata["option"] for member in fields(cls)}

    @classmethod
    def of(cls: type[SomeGroup], values: Mapping[str, Any], by_flags: bool = False) -> SomeGroup:
        """Check the values that belong to this group. With `by_flags`, messages name flags and not arguments."""
        checked = {}
        for name, declared in cls.options().items():
            is_absent = name not in values or (values[name] is None and declared.default is None)
            if declared.is_required or not is_absent:
                checked[name] = declared.kind.check(declared.long_flag if by_flags else name, values.get(name))
        return cls(**checked)


@dataclass(frozen=True)
class Command:
    """All options of a command. Each field is a `Group`."""

    name: ClassVar[str]
    purpose: ClassVar[str]
    usage: ClassVar[str]
    example: ClassVar[str]

    def __post_init__(self) -> None:
        if self.input_paths().count("-") > 1:
            raise OptionError("standard input can be read only once. Give '-' for one file, and paths for the others.")

    @classmethod
    def groups(cls) -> dict[str, type[Group]]:
        """By field, with those that decide the results first."""
        types = get_type_hints(cls)
        ordered = sorted(fields(cls), key=lambda member: not types[member.name].decides_results)
        return {member.name: types[member.name] for member in ordered}

    @classmethod
    def options(cls) -> dict[str, Option]:
        return {name: declared for group in cls.groups().values() for name, declared in group.options().items()}

    @classmethod
    def of(cls: type[SomeCommand], values: Mapping[str, Any], by_flags: bool = False) -> SomeCommand:
        """Check values that are given by their names in Python."""
        return cls(**{name: group.of(values, by_flags) for name, group in cls.groups().items()})

    def input_paths(self) -> list[str]:
        return [
            path
            for _, declared, value in self._values()
            if isinstance(declared.kind, InputPath) and value is not None
            for path in dict.fromkeys(declared.kind.words(value))
        ]

    def output_paths(self) -> dict[str, str]:
        """Those that were asked for, by option."""
        values = self._values()
        return {name: path for name, own, path in values if isinstance(own.kind, OutputPath) and path is not None}

    def settings(self) -> dict[str, Any]:
        """The options that decide the results."""
        return {name: value for name, _, value in self._values(deciding_only=True)}

    def command(self) -> str:
        """A command that gives the same results. It has no threads or outputs, so equal runs give equal files."""
        words, positional = ["ebcore", self.name], list[str]()
        for _, declared, value in self._values(deciding_only=True):
            if value == declared.default and not declared.is_always_recorded:
                continue
            if not declared.flags:
                positional += declared.kind.words(value)
            elif isinstance(declared.kind, Switch):
                words.append(declared.long_flag)
            else:
                for word in declared.kind.words(value):
                    words += [f"{declared.long_flag}={word}"] if _looks_like_flag(word) else [declared.long_flag, word]
        if any(map(_looks_like_flag, positional)):
            words.append("--")
        return " ".join(map(_quoted, [*words, *positional]))

    def _values(self, deciding_only: bool = False) -> Iterator[tuple[str, Option, Any]]:
        for member in fields(self):
            group = getattr(self, member.name)
            if group.decides_results or not deciding_only:
                for name, declared in group.options().items():
                    yield name, declared, getattr(group, name)


def _looks_like_flag(word: str) -> bool:
    return word.startswith("-") and word != "-"


def _quoted(word: str) -> str:
    """For a shell, and on one line whatever the word holds."""
    if word.isprintable():
        return shlex.quote(word)
    letters = (chr(byte) if 32 <= byte < 127 and byte not in b"'\\" else f"\\x{byte:02x}" for byte in os.fsencode(word))
    return f"$'{''.join(letters)}'"
