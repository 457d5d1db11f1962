"""The `ebcore` command: its messages, exit status and signals."""

from __future__ import annotations

import logging
import os
import signal
import sys
from collections.abc import Sequence
from types import FrameType
from typing import NoReturn

from ebcore.cli.parser import parse
from ebcore.errors import EbcoreError, OptionError
from ebcore.options.commands import CallOptions, CompareOptions, DiversityOptions, SimulateOptions
from ebcore.options.declaring import Command
from ebcore.wording import reworded


class _Stopped(BaseException):
    """A signal asked the run to end. As an exception, it lets every temporary file be removed on the way out."""


class _WarningFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return f"ebcore: warning: {reworded(record.getMessage())}"


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit status."""
    args = parse(argv)
    logger, handler = logging.getLogger("ebcore"), logging.StreamHandler()
    handler.setFormatter(_WarningFormatter())
    logger.addHandler(handler)
    try:
        _run_command(args.command.of(vars(args), by_flags=True))
    except (EbcoreError, MemoryError) as error:
        if args.debug:
            raise
        message = (
            error if isinstance(error, EbcoreError) else "out of memory. Use fewer threads or a lower --chunk-size."
        )
        print(f"ebcore: error: {reworded(str(message))}", file=sys.stderr)
        return 2 if isinstance(error, OptionError) else 1
    finally:
        logger.removeHandler(handler)
    return 0


def _run_command(options: Command) -> None:
    # These load NumPy, which must wait until `run` has limited the threads of its BLAS.
    from ebcore.cli.simulate import print_simulation
    from ebcore.pipeline.call import call
    from ebcore.pipeline.compare import compare
    from ebcore.pipeline.diversity import diversity

    match options:
        case CallOptions():
            call(options)
        case CompareOptions():
            compare(options)
        case DiversityOptions():
            diversity(options)
        case SimulateOptions():
            print_simulation(options)


def run() -> NoReturn:
    """The entry point: `main`, with what only the owner of the process may do."""
    # Little here uses BLAS, which would start a thread for every core, and fail under a cluster's limit on threads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    _fill_closed_streams()
    received: list[int] = []

    def stop(number: int, _: FrameType | None) -> None:
        is_cleaning_up = bool(received) and sys.exc_info()[1] is not None
        received.append(number)
        if not is_cleaning_up:  # a second Ctrl-C must not cut that short
            raise _Stopped

    for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(ending) != signal.SIG_IGN:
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
