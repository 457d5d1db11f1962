"""What the passes of any run share, and its release at the end."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import Any

import pysam

from ebcore.errors import OutputError
from ebcore.pipeline.block_store import FileStore
from ebcore.pipeline.progress import Progress
from ebcore.pipeline.threads import Threads


@dataclass(frozen=True)
class Resources:
    scratch: str
    threads: Threads
    progress: Progress
    cleanup: ExitStack

    def file_store(self) -> FileStore[Any]:
        return self.cleanup.enter_context(closing(FileStore(self.scratch)))


def take_resources(cleanup: ExitStack, threads: int, show_progress: bool) -> Resources:
    cleanup.enter_context(_quiet_htslib())
    return Resources(
        cleanup.enter_context(_scratch_folder()),
        cleanup.enter_context(closing(Threads(threads))),
        cleanup.enter_context(closing(Progress(show_progress))),
        cleanup,
    )


@contextmanager
def _scratch_folder() -> Iterator[str]:
    try:
        folder = tempfile.TemporaryDirectory(prefix="ebcore-", ignore_cleanup_errors=True)
    except OSError as error:
        raise OutputError(f"cannot make a temporary folder: {error.strerror}. Set TMPDIR to one with room.") from None
    with folder as path:
        yield path


@contextmanager
def _quiet_htslib() -> Iterator[None]:
    """Each fault gets one message, ours, which also names the remedy."""
    verbosity = pysam.set_verbosity(0)
    try:
        yield
    finally:
        pysam.set_verbosity(verbosity)
