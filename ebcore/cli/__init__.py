"""Arguments and messages of the `ebcore` command."""

from __future__ import annotations

import argparse
import logging
import os
import signal
import sys
from collections.abc import Sequence
from types import FrameType
from typing import NoReturn

from ebcore.cli import call, compare, simulate
from ebcore.errors import EbcoreError, OptionError
from ebcore.version import __version__

_COMMANDS = (
    ("call", call, "find the variants in aligned reads, a pileup or a sync file"),
    ("compare", compare, "find the alleles and regions that differ between two groups of pools"),
    ("simulate", simulate, "simulate a study, to see how many variants it would find"),
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"ebcore: error: {message}. See `{self.prog} --help`.\n")


class _Stopped(BaseException):
    """A signal asked the run to end. As an exception, it lets every temporary file be removed on the way out."""


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="ebcore",
        description="Call variants in pooled DNA sequencing and compare the pools, at the false discovery rate "
        "that you name.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"ebcore {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, module, purpose in _COMMANDS:
        command = commands.add_parser(
            name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.", allow_abbrev=False
        )
        module.add_arguments(command)
        command.add_argument("--debug", action="store_true", help="show a traceback with any error")
        command.set_defaults(run=module.run)
    return parser


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _parser()
    args, rest = parser.parse_known_args(argv)
    # argparse takes only the first run of inputs, and leaves those that follow a later option.
    unknown = [word for word in rest if not hasattr(args, "inputs") or (word.startswith("-") and word != "-")]
    if unknown:
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    if rest:
        args.inputs = [*args.inputs, *rest]
    return args


def main(argv: Sequence[str] | None = None) -> int:
    args = _parse(argv)
    logger, handler = logging.getLogger("ebcore"), logging.StreamHandler()
    handler.setFormatter(logging.Formatter("ebcore: warning: %(message)s"))
    logger.addHandler(handler)
    try:
        args.run(args)
    except (EbcoreError, MemoryError) as error:
        if args.debug:
            raise
        message = (
            error if isinstance(error, EbcoreError) else "out of memory. Use fewer threads or a lower --chunk-size."
        )
        print(f"ebcore: error: {message}", file=sys.stderr)
        return 2 if isinstance(error, OptionError) else 1
    finally:
        logger.removeHandler(handler)
    return 0


def run() -> NoReturn:
    """The entry point: `main`, with what only the owner of the process may do."""
    # Little here uses BLAS, which would start a thread for every core, and fail under a cluster's limit on threads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    _fill_closed_streams()
    received: list[int] = []
    endings = [n for n in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP) if signal.getsignal(n) != signal.SIG_IGN]

    def stop(number: int, _: FrameType | None) -> None:
        for ending in endings:  # a second Ctrl-C must not cut the cleaning up short
            signal.signal(ending, signal.SIG_IGN)
        received.append(number)
        raise _Stopped

    for ending in endings:
        signal.signal(ending, stop)
    try:
        status = main()
        sys.stdout.flush()
    except BrokenPipeError:
        _die_of(signal.SIGPIPE)
    finally:
        if received:  # whatever became of `_Stopped`: a library that is loading turns it into an ImportError
            _die_of(received[0])
    sys.exit(status)


def _fill_closed_streams() -> None:
    """Or else a file that is opened later would take the place of one, and messages would go into the VCF."""
    if sys.stdin is None:
        sys.stdin = open(os.devnull)  # noqa: SIM115
    if sys.stdout is None:  # read-only, so that calls written there are an error and not lost
        sys.stdout = open(os.open(os.devnull, os.O_RDONLY), "w")  # noqa: SIM115
    if sys.stderr is None:
        sys.stderr = open(os.devnull, "w")  # noqa: SIM115


def _die_of(number: int) -> NoReturn:
    """Shells and schedulers tell a stopped job from a failed one by how it ends."""
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)
