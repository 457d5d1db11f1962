"""What the commands on files have in common."""

from __future__ import annotations

import argparse
from dataclasses import fields
from typing import Any


class Once(argparse.Action):
    """For options that people repeat in order to add to them, where argparse would keep only the last."""

    def __call__(
        self, parser: argparse.ArgumentParser, namespace: argparse.Namespace, values: Any, option_string: Any = None
    ) -> None:
        if getattr(namespace, self.dest) is not None:
            parser.error(f"{self.option_strings[-1]} is given twice; put everything in one")
        setattr(namespace, self.dest, values)


def set_defaults(parser: argparse.ArgumentParser, options: Any) -> None:
    """From a dataclass of options."""
    parser.set_defaults(**{field.name: field.default for field in fields(options) if field.default not in ((), "")})


def chosen(args: argparse.Namespace, options: Any) -> dict[str, Any]:
    given = {field.name: getattr(args, field.name) for field in fields(options)}
    return {
        name: tuple(value) if isinstance(value, list) else value for name, value in given.items() if value is not None
    }


def add_regions(add: Any, verb: str) -> None:
    add(
        "-r",
        "--region",
        dest="regions",
        action="append",
        metavar="REGION",
        help=f"{verb} only here, as in chr2 or chr2:1,000-2,000; may be repeated",
    )
    add("-R", "--regions-file", action=Once, metavar="BED", help=f"{verb} only in these regions")


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]
