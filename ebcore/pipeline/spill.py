"""Keeps candidates on disk between the passes of a run, so that memory does not grow with the genome."""

from __future__ import annotations

import pickle
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles.table import AlleleTable
from ebcore.inputs.opening import writing_scratch


class Spill:
    """Tables, each with an optional array beside it. The file has no name, so nothing else can read or alter it."""

    def __init__(self, scratch: str) -> None:
        self._scratch, self._blocks = scratch, 0
        with writing_scratch(scratch):
            self._file = tempfile.TemporaryFile(dir=scratch)  # noqa: SIM115

    def append(self, table: AlleleTable, beside: NDArray[Any] | None = None) -> None:
        if len(table):
            counts = table.counts.astype(np.min_scalar_type(table.counts.max()))
            with writing_scratch(self._scratch):
                pickle.dump((table.alleles, counts, table.long_bases, beside), self._file, pickle.HIGHEST_PROTOCOL)
            self._blocks += 1

    def __len__(self) -> int:
        return self._blocks

    def __iter__(self) -> Iterator[tuple[AlleleTable, Any]]:
        with writing_scratch(self._scratch):
            self._file.seek(0)
        for _ in range(self._blocks):
            alleles, counts, long_bases, beside = pickle.load(self._file)
            yield AlleleTable(alleles, counts.astype(np.uint32), long_bases), beside

    def close(self) -> None:
        with suppress(OSError):  # what could not be flushed is not wanted any more
            self._file.close()
