"""Starts servers on the loopback address, and stops them with all their children."""

import os
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import requests
from layout import RESULTS

HOST = "127.0.0.1"
PATIENCE = 600  # seconds; Galaxy starts slowly on a busy machine


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return probe.getsockname()[1]


@contextmanager
def running(name: str, command: Sequence[str], folder: Path, settings: Mapping[str, str]) -> Iterator[Callable]:
    """Yield a function that raises, with the end of the log, if the process has died."""
    log = RESULTS / f"{name}.log"
    with open(log, "w") as out:
        process = subprocess.Popen(
            command,
            cwd=folder,
            env={**os.environ, **settings},
            stdin=subprocess.DEVNULL,
            stdout=out,
            stderr=out,
            start_new_session=True,
        )

    def check() -> None:
        if process.poll() is not None:
            raise SystemExit(f"{name} has stopped. {log} ends:\n{log.read_text()[-3000:]}")

    try:
        yield check
    finally:
        # Its data is about to be deleted, so a clean shutdown would only cost time.
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def wait_until(is_done: Callable[[], object], what: str, checks: Sequence[Callable] = ()) -> None:
    deadline = time.monotonic() + PATIENCE
    while not is_done():
        for check in checks:
            check()
        if time.monotonic() > deadline:
            raise SystemExit(f"Gave up waiting for {what}. The logs are in {RESULTS}.")
        time.sleep(1)


def answers(url: str) -> bool:
    try:
        return requests.get(url, timeout=10).ok
    except requests.RequestException:
        return False
