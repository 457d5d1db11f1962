"""What all commands share: a run's resources, its passes over blocks, and the writing of its outputs."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import pysam

from ebcore.checks import RunWarning
from ebcore.options.declaring import Command
from ebcore.options.groups import Execution
from ebcore.outputs.destinations import Destinations
from ebcore.outputs.sinks import Sink, SinkFactories, open_sinks
from ebcore.pipeline.block_store import BlockStore, FileStore
from ebcore.pipeline.progress import Progress
from ebcore.pipeline.runners import LocalRunner, Runner
from ebcore.pipeline.threads import Threads
from ebcore.scratch import scratch_folder


class _Closable(Protocol):
    def close(self) -> None: ...


class _Outcome(Protocol):
    @property
    def warnings(self) -> Sequence[RunWarning]: ...

    def headline(self) -> str: ...


Resource = TypeVar("Resource", bound=_Closable)
Result = TypeVar("Result")


class Run:
    """Use it through `started`."""

    def __init__(self, cleanup: ExitStack, destinations: Destinations, execution: Execution) -> None:
        self._cleanup = cleanup
        self._destinations = self.own(destinations)
        cleanup.enter_context(_quiet_htslib())
        self.scratch = cleanup.enter_context(scratch_folder())
        self.threads = self.own(Threads(execution.threads))
        self.progress = self.own(Progress(execution.progress))
        self.runner: Runner = LocalRunner(self.threads, lambda: self.own(FileStore(self.scratch)))

    def own(self, resource: Resource) -> Resource:
        """Close the resource when the run ends, however it ends."""
        return self._cleanup.enter_context(closing(resource))

    def with_progress(self, stage: str, results: Iterable[Result], count: int) -> Iterator[Result]:
        self.progress.start(stage)
        for done, result in enumerate(results, 1):
            yield result
            self.progress.advance_to(done / count)

    def score(
        self, step: Callable[[Any], tuple[Result, Any]], blocks: BlockStore, scored: BlockStore
    ) -> Iterator[Result]:
        """The second pass. The step gives a result for the threshold, and a block for `scored`."""
        yield from self.with_progress("scoring", self.runner.map_keeping(step, blocks, scored), len(blocks))
        blocks.close()

    def write(
        self,
        outcome: _Outcome,
        scored: BlockStore,
        factories: SinkFactories,
        extra_sinks: Sequence[Sink[Any]],
        finish_block: Callable[[Any], Any] | None = None,
    ) -> None:
        """The last pass: give the warnings, hand each block to the outputs, and put those in place."""
        self.progress.close()
        for warning in outcome.warnings:
            logging.getLogger("ebcore").warning(warning.message)
        sinks = [*open_sinks(outcome, self._destinations, factories), *extra_sinks]
        step = _Preparing(finish_block, tuple(sink.prepare for sink in sinks))
        for parts in self.with_progress("writing", self.runner.map(step, scored), len(scored)):
            for sink, part in zip(sinks, parts, strict=True):
                sink.add(part)
        scored.close()
        for sink in sinks:
            sink.finish()
        self._destinations.commit()
        self.progress.close()
        self.progress.say(outcome.headline())


@contextmanager
def started(options: Command, execution: Execution, further_inputs: Sequence[str] = ()) -> Iterator[Run]:
    """A run that leaves nothing behind but whole outputs. No output may overwrite an input."""
    with ExitStack() as cleanup:
        yield Run(cleanup, Destinations(options.output_paths(), [*options.input_paths(), *further_inputs]), execution)


@dataclass(frozen=True)
class _Preparing:
    """The step of the last pass: all of the outputs' work on a block that needs no order."""

    finish_block: Callable[[Any], Any] | None
    preparers: tuple[Callable[[Any], Any], ...]

    def __call__(self, block: Any) -> list[Any]:
        if self.finish_block:
            block = self.finish_block(block)
        return [prepare(block) for prepare in self.preparers]


@contextmanager
def _quiet_htslib() -> Iterator[None]:
    """Each fault gets one message, ours, which also names the remedy."""
    verbosity = pysam.set_verbosity(0)
    try:
        yield
    finally:
        pysam.set_verbosity(verbosity)
