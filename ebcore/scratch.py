"""The temporary folder of a run, and the files in it."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from ebcore.errors import OutputError


@contextmanager
def scratch_folder() -> Iterator[str]:
    try:
        folder = tempfile.TemporaryDirectory(prefix="ebcore-", ignore_cleanup_errors=True)
    except OSError as error:
        raise OutputError(f"cannot make a temporary folder: {error.strerror}. Set TMPDIR to one with room.") from None
    with folder as path:
        yield path


def for_htslib(folder: str, path: str) -> str:
    """htslib takes '##idx##' in a path for the start of an index's name."""
    return link_in(folder, path) if "##idx##" in path else path


def link_in(folder: str, path: str) -> str:
    """Another name for a file, with nothing beside it."""
    with writing_scratch(folder):
        link = os.path.join(tempfile.mkdtemp(dir=folder), "link")
        os.symlink(path, link)
    return link


@contextmanager
def scratch_file(folder: str) -> Iterator[tuple[IO[bytes], str]]:
    with writing_scratch(folder):
        descriptor, path = tempfile.mkstemp(dir=folder)
        with open(descriptor, "wb") as out:
            yield out, path


@contextmanager
def writing_scratch(folder: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OutputError(
            f"cannot write a temporary file in {os.path.dirname(folder)}: {error.strerror or error}. "
            "Make room there, or set TMPDIR to another folder."
        ) from None
