"""Watches a Dask cluster while the run waits for it, so that no wait is silent.

Every call to Dask is made on another thread, since a frozen scheduler or worker never answers.
"""

from __future__ import annotations

import asyncio
import logging
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future, wait
from typing import Any, TypeVar

from ebcore.errors import ClusterError
from ebcore.interrupts import begun
from ebcore.version import __version__

T = TypeVar("T")

WATCH_SECONDS = 1.0  # between two looks at the workers
_LATE_SECONDS = 30.0  # workers report every 5 s at least, and a pause for memory that will pass does so sooner
_PAUSED = "is paused for lack of memory. Replace it with one of a higher --memory-limit, or use a smaller --chunk-size"
_SILENT = "does not answer. Waiting until Dask drops it; end it to go on at once"


class Watch:
    def __init__(self, client: Any) -> None:
        self.needed: Mapping[str, tuple[str, int]] = {}  # as `dask_worker.unseen_file` takes them
        self.threads = 0
        self._client = client
        self._workers: dict[str, Any] | None = None  # Dask's account of each, by address, once it has answered
        self._had_workers = False
        self._census: Future[dict[str, Any]] | None = None
        self._asked = self._answered = 0.0  # when the latest census was asked for, and the latest that has come
        # By the worker's folder, since a new one may take the address of a dead one.
        self._probes: dict[str, Future[dict[str, Any]]] = {}
        self._probed: set[str] = set()
        self._last_well: dict[str, float] = {}  # by address: when it was last known to be running
        self._told: set[str] = set()

    def wait_for(self, call: Callable[[], T]) -> T:
        outcome = begun(call)
        self._wait(outcome)
        return outcome.result()

    def probe_all(self) -> None:
        """Returns once the present workers are known to be fit."""
        self._wait(self._ask())
        while self._probes:
            wait(self._probes.values(), WATCH_SECONDS)
            self._look()

    def _wait(self, outcome: Future[Any]) -> None:
        while not wait([outcome], WATCH_SECONDS).done:
            self._look()
        self._look()

    def _look(self) -> None:
        self._take_census()
        self._take_probes()
        if self._census is None and time.monotonic() >= self._asked + WATCH_SECONDS:
            self._ask()
        self._tell_of_trouble()

    def _ask(self) -> Future[dict[str, Any]]:
        """Not by `scheduler_info`, which in some versions gives an old answer, or one with only a few workers."""
        self._census, self._asked = begun(lambda: self._client.sync(self._client.scheduler.identity)), time.monotonic()
        return self._census

    def _take_census(self) -> None:
        if self._census is None or not self._census.done():
            return
        before, workers = self._workers or {}, dict(self._census.result()["workers"])
        self._workers, self._census, self._answered = workers, None, self._asked
        self.threads = sum(worker["nthreads"] for worker in workers.values())
        self._had_workers |= bool(workers)
        for address, worker in workers.items():
            if address not in before or (worker["last_seen"] > before[address]["last_seen"] and not _is_paused(worker)):
                self._last_well[address] = time.monotonic()
        # The probe of a worker that has left may never end.
        addresses = {worker["local_directory"]: address for address, worker in workers.items()}
        self._probes = {
            folder: self._probes.get(folder) or self._begin_probe(address)
            for folder, address in addresses.items()
            if folder not in self._probed
        }

    def _begin_probe(self, address: str) -> Future[dict[str, Any]]:
        return begun(lambda: self._client.run(_probe(), __version__, self.needed, workers=[address], on_error="return"))

    def _take_probes(self) -> None:
        for folder in [folder for folder, probe in self._probes.items() if probe.done()]:
            for address, fault in self._probes.pop(folder).result().items():
                if fault == "":
                    self._probed.add(folder)
                elif isinstance(fault, str):  # one that left while it was asked gives an exception instead
                    raise ClusterError(f"the Dask worker {address} {fault}.")

    def _tell_of_trouble(self) -> None:
        """Each is told once, and again if it ends and returns."""
        troubles = self._troubles()
        for trouble in troubles:
            if trouble not in self._told:
                logging.getLogger("ebcore").warning(trouble)
        self._told = set(troubles)

    def _troubles(self) -> list[str]:
        if self._census is not None and time.monotonic() > self._asked + _LATE_SECONDS:
            return ["The Dask scheduler does not answer. Waiting for it; check its machine, or stop this run."]
        if self._workers == {}:
            state = "has lost its last worker" if self._had_workers else "has no workers yet"
            return [f"The Dask scheduler {state}. Waiting for one; start it, or stop this run."]
        return [
            f"The Dask worker {address} {_PAUSED if _is_paused(worker) else _SILENT}."
            for address, worker in (self._workers or {}).items()
            if self._answered > self._last_well[address] + _LATE_SECONDS
        ]


def _is_paused(worker: dict[str, Any]) -> bool:
    return worker.get("status") == "paused"


def _probe() -> Callable[..., Any]:
    """A nested function is sent whole. Any other is sent by name, and a worker that cannot import it shuts down."""

    async def probe(version: str, needed: Mapping[str, tuple[str, int]]) -> str:
        def fault() -> str:
            try:
                from ebcore.version import __version__ as installed

                if installed != version:
                    return f"has ebcore {installed}, and not {version}. Install one version"
                # Between them, these two load every library that the steps need.
                import ebcore.inputs.bam.chunks
                import ebcore.pipeline.judging  # noqa: F401
                from ebcore.pipeline.dask_worker import unseen_file
            except Exception as error:
                return f"cannot load ebcore ({error}). Install ebcore {version} where the workers run"
            return unseen_file(needed)

        return await asyncio.to_thread(fault)  # so that the worker keeps answering the scheduler

    return probe
