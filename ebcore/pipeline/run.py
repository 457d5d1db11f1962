"""A whole run on files: sets it up, counts, calls, and leaves nothing behind but whole outputs."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager

import pysam

from ebcore.errors import OutputError
from ebcore.inputs.user_tables.pools import Pool
from ebcore.options import Options
from ebcore.outputs.calls import Outcome, Sink
from ebcore.outputs.destinations import Destinations
from ebcore.pipeline import study
from ebcore.pipeline.calling import call
from ebcore.pipeline.counting import Workspace, count
from ebcore.pipeline.progress import Progress
from ebcore.pipeline.threads import Threads


def run(options: Options, show_progress: bool, extra_sinks: Sequence[Sink] = ()) -> Outcome:
    listed = study.listed_pools(options)
    with ExitStack() as cleanup:
        cleanup.enter_context(_quiet_htslib())
        destinations = cleanup.enter_context(closing(Destinations(options, _input_paths(options, listed))))
        space = Workspace(
            options,
            cleanup.enter_context(_scratch_folder()),
            cleanup.enter_context(closing(Threads(options.threads))),
            cleanup.enter_context(closing(Progress(show_progress))),
            cleanup,
        )
        outcome = call(space, count(space, listed), destinations, extra_sinks)
        destinations.commit()
        space.progress.close()
        space.progress.say(outcome.headline())
        return outcome


def _input_paths(options: Options, listed: list[Pool] | None) -> list[str]:
    paths = [*options.inputs, options.reference, options.samples, options.regions_file, options.primers]
    return [path for path in (*paths, *(path for pool in listed or () for path in pool.paths)) if path is not None]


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
