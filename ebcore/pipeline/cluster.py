"""Runs chunks on the workers of a Dask scheduler."""

from __future__ import annotations

import logging
import os
import threading
import uuid
from collections.abc import Iterable, Iterator
from typing import Any

from ebcore.alleles.digest import Digest, Screen, digest
from ebcore.errors import ClusterError, EbcoreError
from ebcore.inputs.chunks import Chunk, ChunkCounter, Reading
from ebcore.pipeline.threads import in_order
from ebcore.version import __version__

_CONNECT_SECONDS = 10
_on_worker = threading.local()


class Cluster:
    def __init__(self, scheduler: Any) -> None:
        """`scheduler` is an address, or a client, which is then left open."""
        self._owns_client = isinstance(scheduler, str)
        self._client = _connect(scheduler) if self._owns_client else scheduler
        if not hasattr(self._client, "nthreads"):
            raise ClusterError(f"scheduler must be an address or a distributed.Client, not {scheduler!r}")
        self.workers = sum(self._client.nthreads().values())
        if not self.workers:
            logging.getLogger("ebcore").warning("The Dask scheduler has no workers yet. Waiting for some.")

    def digests(self, reading: Reading, tasks: Iterable[tuple[Chunk, Screen]]) -> Iterator[Digest]:
        run, submitted = uuid.uuid4().hex, 0

        def submit(task: tuple[Chunk, Screen]) -> Any:
            nonlocal submitted
            submitted += 1
            if submitted % 16 == 0:  # batch jobs come and go
                self.workers = sum(self._client.nthreads().values())
            return self._client.submit(_Task(__version__, run, reading, *task), key=f"ebcore-{run}-{submitted}")

        try:
            yield from in_order(submit, tasks, lambda: 3 * self.workers + 16)
        except EbcoreError:
            raise
        except Exception as error:
            raise ClusterError(
                f"the Dask cluster failed: {type(error).__name__}: {str(error).strip()[:300]}. Check that the scheduler "
                f"is up, and that it and the workers have ebcore {__version__} and enough memory."
            ) from error

    def close(self) -> None:
        if self._owns_client:
            self._client.close()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ClusterError("--scheduler needs Dask: install ebcore with its extra, pip install '.[dask]'") from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TimeoutError) as error:
        raise ClusterError(
            f"cannot reach a Dask scheduler at {address} ({error}). Give the address that `dask scheduler` prints, "
            "such as tcp://host:8786."
        ) from None


class _Task:
    """A plain callable, since Dask would take dataclasses among a task's arguments apart."""

    def __init__(self, version: str, run: str, reading: Reading, chunk: Chunk, screen: Screen) -> None:
        self.version, self.run, self.reading, self.chunk, self.screen = version, run, reading, chunk, screen

    def __call__(self) -> Digest:
        if getattr(_on_worker, "run", None) != self.run:
            self._check_worker()
            _on_worker.run, _on_worker.counter = self.run, ChunkCounter(self.reading)
        return digest(_on_worker.counter.count(self.chunk), self.screen)

    def _check_worker(self) -> None:
        if self.version != __version__:
            raise ClusterError(f"a Dask worker has ebcore {__version__}, and not {self.version}. Install one version.")
        for file in self.reading.files:
            for path in filter(None, (file.path, file.cram_reference, file.cram_index)):
                if not os.access(path, os.R_OK) or (path == file.path and os.path.getsize(path) != file.size):
                    raise ClusterError(
                        f"a Dask worker cannot see {path} (for {file.name}), or sees another file there. Inputs must "
                        "have the same path on every machine; so must TMPDIR, for inputs that are copied or indexed."
                    )
