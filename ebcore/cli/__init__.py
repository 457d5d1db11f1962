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

from ebcore.cli import call, simulate
from ebcore.errors import EbcoreError, OptionError
from ebcore.version import __version__

_COMMANDS = (
    ("call", call, "find the variants in aligned reads, a pileup or a sync file"),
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
        description="Call variants in pooled DNA sequencing, at the false discovery rate that you name.",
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


def main(argv: Sequence[str] | None = None) -> int:
    args = _parser().parse_args(argv)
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
    # Nothing here uses BLAS, whose idle threads would burn CPU time while NumPy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    endings = [n for n in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP) if signal.getsignal(n) != signal.SIG_IGN]

    def stop(number: int, _: FrameType | None) -> None:
        for ending in endings:  # a second Ctrl-C must not cut the cleaning up short
            signal.signal(ending, signal.SIG_IGN)
        raise _Stopped(number)

    for ending in endings:
        signal.signal(ending, stop)
    try:
        status = main()
        sys.stdout.flush()
    except _Stopped as stopped:
        _die_of(stopped.args[0])
    except BrokenPipeError:
        _die_of(signal.SIGPIPE)
    sys.exit(status)


def _die_of(number: int) -> NoReturn:
    """Shells and schedulers tell a stopped job from a failed one by how it ends."""
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)
