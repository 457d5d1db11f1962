"""Builds the command line's parser from the declared options."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from typing import Any, NoReturn

from ebcore.options.commands import COMMANDS
from ebcore.options.declaring import Command, Option
from ebcore.options.kinds import Switch
from ebcore.version import __version__


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"ebcore: error: {message}. See `{self.prog} --help`.\n")


class _GivenOnce(argparse.Action):
    def __call__(
        self, parser: argparse.ArgumentParser, namespace: argparse.Namespace, values: Any, option_string: Any = None
    ) -> None:
        if hasattr(namespace, self.dest):
            parser.error(f"{self.option_strings[-1]} is given twice; put everything in one")
        setattr(namespace, self.dest, values)


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """The values that were given, by their names in Python; the class of their `command`; and `debug`."""
    parser = _build_parser()
    args, rest = parser.parse_known_args(argv)
    # argparse takes only the first run of inputs, and leaves those that follow a later option.
    takes_inputs = "inputs" in args.command.options()
    unknown = [word for word in rest if not takes_inputs or (word.startswith("-") and word != "-")]
    if unknown:
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    if rest:
        args.inputs = [*args.inputs, *rest]
    return args


def _build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="ebcore",
        description="Call variants in pooled DNA sequencing and compare the pools, at the false discovery rate "
        "that you name.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"ebcore {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in COMMANDS:
        own = commands.add_parser(
            command.name,
            help=command.purpose,
            description=f"{command.purpose[0].upper()}{command.purpose[1:]}.",
            usage=command.usage,
            epilog=f"example: {command.example}",
            allow_abbrev=False,
        )
        _add_options(own, command)
    return parser


def _add_options(parser: argparse.ArgumentParser, command: type[Command]) -> None:
    for group in command.groups().values():
        section = parser.add_argument_group(group.title)
        for name, option in group.options().items():
            if option.flags:
                section.add_argument(*option.flags, dest=name, required=option.is_required, **_behaviour(option))
            else:
                several = {"nargs": "*", "default": []} if option.kind.is_repeatable else dict[str, Any]()
                section.add_argument(name, metavar=option.metavar, help=option.help, **several)
    parser.add_argument("--debug", action="store_true", help="show a traceback with any error")
    parser.set_defaults(command=command)


def _behaviour(option: Option) -> dict[str, Any]:
    """The arguments of `add_argument`. An option that is not given stays out of the result."""

    def parse_word(word: str) -> Any:
        try:
            return option.kind.parse(word)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    help = option.meaning
    if option.default_in_words:
        help += f" (default: {option.default_in_words})"
    default = argparse.SUPPRESS if option.command_default is None else option.command_default
    shared = {"help": help.replace("%", "%%"), "default": default}
    if isinstance(option.kind, Switch):
        return shared | {"action": "store_const", "const": not option.command_line_default}
    action = "append" if option.kind.is_repeatable else _GivenOnce if option.is_given_once else "store"
    return shared | {"action": action, "type": parse_word, "metavar": option.metavar}
