"""Runs chunks on the workers of a Dask scheduler."""

from __future__ import annotations

import logging
import os
import threading
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from ebcore.alleles.digest import Digest, Screen, digest
from ebcore.errors import ClusterError, EbcoreError
from ebcore.inputs.alignments.chunks import Chunk, ChunkCounter, Reading
from ebcore.pipeline.threads import in_order
from ebcore.version import __version__

_CONNECT_SECONDS = 10
_on_worker = threading.local()


class Cluster:
    def __init__(self, scheduler: Any) -> None:
        """`scheduler` is an address, or a client, which is then left open."""
        with ExitStack() as cleanup:
            self._client = cleanup.enter_context(_connected(scheduler)) if isinstance(scheduler, str) else scheduler
            if not hasattr(self._client, "nthreads"):
                raise ClusterError(f"scheduler must be an address or a distributed.Client, not {scheduler!r}")
            with _explained():
                self.workers = sum(self._client.nthreads().values())
            self._cleanup = cleanup.pop_all()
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

        with _explained():
            yield from in_order(submit, tasks, lambda: 3 * self.workers + 16)

    def close(self) -> None:
        self._cleanup.close()


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except EbcoreError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:300].rstrip(".")
        raise ClusterError(
            f"the Dask cluster failed: {type(error).__name__}: {cause}. Check that the scheduler is up, and that it "
            f"and the workers have ebcore {__version__} and enough memory."
        ) from error


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
        from distributed.comm import get_address_host_port
    except ImportError:
        raise ClusterError("--scheduler needs Dask: install ebcore with its extra, pip install '.[dask]'") from None
    with _without_dask_logs():
        try:
            get_address_host_port(address, strict=False)  # a client that fails on this leaves its thread running
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TimeoutError) as error:
            raise ClusterError(
                f"cannot reach a Dask scheduler at {address} ({error}). Give the address that `dask scheduler` "
                "prints, such as tcp://host:8786."
            ) from None
        try:
            yield client
        finally:
            with suppress(OSError, TimeoutError):  # a lost scheduler must not hide the result, or the first error
                client.close()


@contextmanager
def _without_dask_logs() -> Iterator[None]:
    """Dask logs tracebacks of the same faults that it raises, and those get a message here."""

    def drop(_: logging.LogRecord) -> bool:
        return False

    with ExitStack() as restore:
        for handler in logging.getLogger("distributed").handlers:
            handler.addFilter(drop)
            restore.callback(handler.removeFilter, drop)
        yield


class _Task:
    """A plain callable, since Dask would take dataclasses among a task's arguments apart."""

    def __init__(self, version: str, run: str, reading: Reading, chunk: Chunk, screen: Screen) -> None:
        self.version, self.run, self.reading, self.chunk, self.screen = version, run, reading, chunk, screen

    def __call__(self) -> Digest:
        if getattr(_on_worker, "run", None) != self.run:
            from distributed import get_worker

            self._check_worker()
            counter = ChunkCounter(self.reading, siblings=get_worker().state.nthreads)
            _on_worker.run, _on_worker.counter = self.run, counter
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
