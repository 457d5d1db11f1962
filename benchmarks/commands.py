"""Run and time shell commands."""

import shlex
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

ROUNDS = 3  # enough for one of them to escape a slow minute of the machine
_MESSAGE_LENGTH = 300  # the end of a command's messages says why it failed
_SHELL = ("bash", "-o", "pipefail", "-c")  # so that a pipe fails if any of its commands does
# On Linux a process reports its parent's peak memory, if that is higher than its own. So a small one starts it.
_TIMER = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, time.perf_counter() - start, usage.ru_maxrss / 1024)
sys.exit(status)
"""


class CannotRun(Exception):
    """A command failed, or something that a benchmark needs is missing."""


@dataclass(frozen=True)
class Cost:
    cpu: float  # seconds
    wall: float
    megabytes: float  # at the peak


def quoted(path: str | Path) -> str:
    return shlex.quote(str(path))


def run(command: str, folder: Path, launcher: Sequence[str] = ()) -> str:
    """Run a command in a folder, and return its standard output."""
    process = subprocess.run([*launcher, *_SHELL, command], cwd=folder, capture_output=True, text=True)
    if process.returncode:
        raise CannotRun(f"`{command}` failed: {process.stderr.strip()[-_MESSAGE_LENGTH:]}")
    return process.stdout


def cost(command: str, folder: Path) -> Cost:
    """Run a command in a folder, and return what it and its children took."""
    return Cost(*map(float, run(command, folder, (sys.executable, "-S", "-c", _TIMER)).split()))


def take_turns(commands: Sequence[str], folder: Path, rounds: int) -> list[list[Cost]]:
    """Return the commands' costs in each round. They take turns, so that a slow minute slows them all."""
    return [[cost(command, folder) for command in commands] for _ in range(rounds)]


def fastest(commands: Sequence[str], folder: Path) -> list[Cost]:
    """Return each command's cost in its fastest round, since other work on the machine only adds time."""
    rounds = take_turns(commands, folder, ROUNDS)
    return [min(costs, key=lambda one: one.cpu) for costs in zip(*rounds, strict=True)]
