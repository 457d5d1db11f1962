"""A crew of Dask workers.

Blocks stay on the workers between the passes. Dask remembers how each was made, and makes it again if its worker dies.
Every worker is probed. One that joins may get a task first, so a task needs nothing but Python to be unpacked.
"""

from __future__ import annotations

import asyncio
import logging
import pickle
import time
import uuid
import zlib
from array import array
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import wait
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from operator import getitem
from typing import Any, TypeVar

from ebcore.errors import ClusterError, EbcoreError
from ebcore.inputs.patience import begun
from ebcore.pipeline.crew import Shelf
from ebcore.pipeline.on_worker import pack
from ebcore.version import __version__

R = TypeVar("R")

_CONNECT_SECONDS = 10
_WATCH_SECONDS = 1.0  # between two looks at which workers there are
_RETRIES = 3


class Cluster:
    is_remote = True

    def __init__(self, scheduler: Any) -> None:
        """`scheduler` is an address, or a client, which is then left open."""
        with ExitStack() as cleanup:
            self._client = cleanup.enter_context(_connected(scheduler)) if isinstance(scheduler, str) else scheduler
            if not hasattr(self._client, "nthreads"):
                raise ClusterError(f"scheduler must be an address or a distributed.Client, not {scheduler!r}")
            self._cleanup = cleanup.pop_all()
        self._name, self._numbers = f"ebcore-{uuid.uuid4().hex}", count()
        self._needed: Mapping[str, tuple[str, int]] = {}
        self._probed: set[str] = set()
        self._threads: int | None = None
        self._watched = 0.0

    @property
    def workers(self) -> int:
        return self._threads or 1

    def admit_workers(self, needed: Mapping[str, tuple[str, int]]) -> None:
        """`needed` are the files that a worker must see, as `on_worker.unseen_file` takes them."""
        self._needed = needed
        with _explained():
            self._watch()

    def shelf(self) -> Shelf:
        futures = _Futures()
        self._cleanup.callback(futures.close)
        return futures

    def map(self, step: Callable[[Any], R], items: Iterable[Any]) -> Iterator[R]:
        return self._run(step, items, None)

    def map_keeping(self, step: Callable[[Any], tuple[R, Any]], items: Iterable[Any], shelf: Shelf) -> Iterator[R]:
        return self._run(step, items, shelf)

    def close(self) -> None:
        self._cleanup.close()

    def _run(self, step: Callable[[Any], Any], items: Iterable[Any], shelf: Shelf | None) -> Iterator[Any]:
        """The workers drop the step, with its memory and open files, when its future is released."""
        under_way: deque[tuple[Any, Any]] = deque()  # a future of the result, and one of the block to keep
        call, is_from_shelf, held = _task(), isinstance(items, _Futures), _Futures()
        self._cleanup.callback(held.close)

        def take() -> Any:
            packed = self._wait_for(under_way[0][0])
            (result, has_block), (future, block) = pickle.loads(packed), under_way.popleft()
            future.release()
            if shelf is not None and has_block:
                shelf.append(block)
            return result

        try:
            with _explained():
                held.append(self._submit(array, "B", _shrunk(step)))
                for item in items:
                    whole = self._submit(
                        call,
                        held[0],
                        item if is_from_shelf else _shrunk(item),
                        is_from_shelf,
                        shelf is not None,
                    )
                    under_way.append(
                        (whole, None)
                        if shelf is None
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

    def _wait_for(self, future: Any) -> bytes:
        """On another thread: a result that is lost while it is fetched holds up even a wait with a timeout."""
        fetched = begun(future.result)
        while True:
            is_done = bool(wait([fetched], _WATCH_SECONDS).done)
            # A task may have failed because a newcomer took it.
            if time.monotonic() >= self._watched + _WATCH_SECONDS or (is_done and fetched.exception()):
                self._watch()
            if is_done:
                return bytes(fetched.result())

    def _watch(self) -> None:
        """Probe the workers that have joined, and tell of there being none."""
        threads = self._client.nthreads()
        if new := sorted(threads.keys() - self._probed):
            for address, fault in self._client.run(
                _probe(), __version__, self._needed, workers=new, on_error="return"
            ).items():
                if fault == "":
                    self._probed.add(address)
                elif isinstance(fault, str):  # one that left while it was asked gives an exception instead
                    raise ClusterError(f"the Dask worker {address} {fault}.")
        if not threads and self._threads != 0:
            state = "has no workers yet" if self._threads is None else "has lost its last worker"
            logging.getLogger("ebcore").warning(
                f"The Dask scheduler {state}. Waiting for one; start it, or stop this run."
            )
        self._threads, self._watched = sum(threads.values()), time.monotonic()


class _Futures(list[Any]):
    def close(self) -> None:
        while self:
            self.pop().release()


def _shrunk(value: Any) -> bytes:
    """The scheduler keeps what each task was given until the run ends."""
    return zlib.compress(pack(value), 1)


# Nested functions are sent whole. Any other is sent by name, and a worker that cannot import it shuts down.


def _task() -> Callable[..., Any]:
    version = __version__

    def task(*arguments: Any) -> Any:
        import ebcore.pipeline.on_worker

        if ebcore.__version__ != version:
            raise ImportError(f"a worker has ebcore {ebcore.__version__}, and not {version}")
        return ebcore.pipeline.on_worker.apply(*arguments)

    return task


def _probe() -> Callable[..., Any]:
    async def probe(version: str, needed: Mapping[str, tuple[str, int]]) -> str:
        def fault() -> str:
            try:
                import ebcore

                if ebcore.__version__ != version:
                    return f"has ebcore {ebcore.__version__}, and not {version}. Install one version"
                import ebcore.pipeline.run
                from ebcore.pipeline.on_worker import unseen_file
            except Exception as error:
                return f"cannot load ebcore ({error}). Install ebcore {version} where the workers run"
            return unseen_file(needed)

        return await asyncio.to_thread(fault)  # so that the worker keeps answering the scheduler

    return probe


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
