"""A whole run on files: sets it up, counts, calls, and leaves nothing behind but whole outputs."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack, closing

from ebcore.inputs import study
from ebcore.inputs.pools import Pool
from ebcore.options import Options
from ebcore.outputs.calls import CallBlock, Outcome
from ebcore.outputs.destinations import Destinations
from ebcore.outputs.sink import Sink
from ebcore.pipeline.calling import call
from ebcore.pipeline.counted import Workspace
from ebcore.pipeline.counting import count
from ebcore.pipeline.resources import take_resources


def run(options: Options, show_progress: bool, extra_sinks: Sequence[Sink[CallBlock]] = ()) -> Outcome:
    listed = study.sheet_pools(options)
    with ExitStack() as cleanup:
        destinations = cleanup.enter_context(closing(Destinations(options.outputs(), _input_paths(options, listed))))
        space = Workspace(**vars(take_resources(cleanup, options.threads, show_progress)), options=options)
        outcome = call(space, count(space, listed), destinations, extra_sinks)
        destinations.commit()
        space.progress.close()
        space.progress.say(outcome.headline())
        return outcome


def _input_paths(options: Options, listed: list[Pool] | None) -> list[str]:
    return [*options.inputs, *options.side_files(), *(path for pool in listed or () for path in pool.paths)]
