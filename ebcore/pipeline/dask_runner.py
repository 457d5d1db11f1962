"""Runs the steps of a pass on Dask workers.

Blocks stay on the workers between the passes. Dask remembers how each was made, and makes it again if its worker dies.
Every worker is probed. One that joins may get a task first, so a task needs nothing but Python to be unpacked.
"""

from __future__ import annotations

import logging
import pickle
import time
import uuid
import zlib
from array import array
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from operator import getitem
from typing import Any, TypeVar

from ebcore.errors import ClusterError, EbcoreError
from ebcore.pipeline.block_store import BlockStore
from ebcore.pipeline.dask_watch import WATCH_SECONDS, Watch
from ebcore.pipeline.dask_worker import pack
from ebcore.version import __version__

R = TypeVar("R")

_CONNECT_SECONDS = 10
_RETRIES = 3
# A failed task waits before it is tried again, so that a file server can come back: the longer, the more is at stake.
_PAUSE_SECONDS, _PAUSE_FRACTION_OF_RUN = (0.5, 60.0), 1 / 30


class DaskRunner:
    def __init__(self, scheduler: Any) -> None:
        """`scheduler` is an address, or a client, which is then left open."""
        with ExitStack() as cleanup:
            self._client = cleanup.enter_context(_connected(scheduler)) if isinstance(scheduler, str) else scheduler
            if not hasattr(self._client, "nthreads"):
                raise ClusterError(f"scheduler must be an address or a distributed.Client, not {scheduler!r}")
            self._cleanup = cleanup.pop_all()
        self._name, self._numbers = f"ebcore-{uuid.uuid4().hex}", count()
        self._watch, self._started = Watch(self._client), time.monotonic()

    @property
    def workers(self) -> int:
        return self._watch.threads or 1

    def admit_workers(self, needed: Mapping[str, tuple[str, int]]) -> None:
        """`needed` are the files that a worker must see, as `dask_worker.unseen_file` takes them."""
        self._watch.needed = needed
        with _explained():
            self._watch.probe_all()

    def store(self) -> BlockStore:
        futures = _Futures()
        self._cleanup.callback(futures.close)
        return futures

    def map(self, step: Callable[[Any], R], items: Iterable[Any]) -> Iterator[R]:
        return self._run(step, items, None)

    def map_keeping(self, step: Callable[[Any], tuple[R, Any]], items: Iterable[Any], store: BlockStore) -> Iterator[R]:
        return self._run(step, items, store)

    def close(self) -> None:
        self._cleanup.close()

    def _run(self, step: Callable[[Any], Any], items: Iterable[Any], store: BlockStore | None) -> Iterator[Any]:
        """The workers drop the step, with its memory and open files, when its future is released."""
        under_way: deque[tuple[Any, Any]] = deque()  # a future of the result, and one of the block to keep
        call, is_stored, held = _task(), isinstance(items, _Futures), _Futures()
        self._cleanup.callback(held.close)

        def take() -> Any:
            packed = self._wait_for(under_way[0][0])
            (result, has_block), (future, block) = pickle.loads(packed), under_way.popleft()
            future.release()
            if store is not None and has_block:
                store.append(block)
            return result

        try:
            with _explained():
                held.append(self._submit(array, "B", _shrunk(step)))
                for item in items:
                    whole = self._submit(
                        call,
                        held[0],
                        item if is_stored else _shrunk(item),
                        is_stored,
                        store is not None,
                        self._pause(),
                    )
                    under_way.append(
                        (whole, None)
                        if store is None
                        else (self._submit(getitem, whole, 0), self._submit(getitem, whole, 1))
                    )
                    del whole
                    while len(under_way) >= 3 * self.workers + 16:
                        yield take()
                while under_way:
                    yield take()
        finally:
            held += [future for pair in under_way for future in pair if future is not None]
            held.close()

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        key = f"{self._name}-{next(self._numbers)}"
        return self._client.submit(function, *arguments, key=key, retries=_RETRIES)

    def _pause(self) -> float:
        shortest, longest = _PAUSE_SECONDS
        return min(max(_PAUSE_FRACTION_OF_RUN * (time.monotonic() - self._started), shortest), longest)

    def _wait_for(self, future: Any, retries: int = _RETRIES) -> bytes:
        from distributed import KilledWorker

        try:
            return bytes(self._watch.wait_for(future.result))
        except Exception as error:
            self._watch.probe_all()  # a task may have failed because a newcomer took it
            # Dask gives up a task that was on four workers when they died, even if it only stood in their queues.
            if not (retries and isinstance(error, KilledWorker)):
                raise
        with suppress(KeyError):  # raised once the work is done, for tasks before it of which no future is held
            self._watch.wait_for(future.retry)
        time.sleep(WATCH_SECONDS)  # until the future has heard of it
        return self._wait_for(future, retries - 1)


class _Futures(list[Any]):
    def close(self) -> None:
        while self:
            self.pop().release()


def _shrunk(value: Any) -> bytes:
    """The scheduler keeps what each task was given until the run ends."""
    return zlib.compress(pack(value), 1)


def _task() -> Callable[..., Any]:
    """A nested function is sent whole, so a worker without ebcore survives it."""
    version = __version__

    def task(*arguments: Any) -> Any:
        import ebcore.pipeline.dask_worker

        if ebcore.__version__ != version:
            raise ImportError(f"a worker has ebcore {ebcore.__version__}, and not {version}")
        return ebcore.pipeline.dask_worker.apply(*arguments)

    return task


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except EbcoreError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:300].rstrip(".")
        raise ClusterError(
            f"the Dask cluster failed: {type(error).__name__}: {cause}. Check that the scheduler is up, and that "
            "the workers have enough memory."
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
