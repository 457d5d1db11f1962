"""Keeps blocks between the passes of a run, so that memory does not grow with the genome."""

from __future__ import annotations

import pickle
import tempfile
from collections.abc import Iterator, Sized
from contextlib import suppress
from typing import Any, Protocol

from ebcore.scratch import writing_scratch


class BlockStore(Sized, Protocol):
    """Blocks that wait for the next pass, in a temporary file or on the workers of a cluster."""

    def __iter__(self) -> Iterator[Any]: ...

    def append(self, block: Any) -> None: ...

    def close(self) -> None: ...


class FileStore:
    """The file has no name, so nothing else can read or alter it."""

    def __init__(self, scratch: str) -> None:
        self._scratch, self._blocks = scratch, 0
        with writing_scratch(scratch):
            self._file = tempfile.TemporaryFile(dir=scratch)  # noqa: SIM115

    def append(self, block: Any) -> None:
        with writing_scratch(self._scratch):
            pickle.dump(block, self._file, pickle.HIGHEST_PROTOCOL)
        self._blocks += 1

    def __len__(self) -> int:
        return self._blocks

    def __iter__(self) -> Iterator[Any]:
        with writing_scratch(self._scratch):
            self._file.seek(0)
        for _ in range(self._blocks):
            yield pickle.load(self._file)

    def close(self) -> None:
        with suppress(OSError):  # what could not be flushed is not wanted any more
            self._file.close()
