"""The first pass of a run: reads every input once, and keeps totals, a sample and the candidates."""

from __future__ import annotations

from contextlib import closing

from ebcore.inputs import study
from ebcore.inputs.opening import InputFile
from ebcore.inputs.pools import Pool
from ebcore.pipeline.counted import Counted, Workspace
from ebcore.pipeline.counting_alignments import count_alignments
from ebcore.pipeline.counting_text import count_text

_TEXT_FORMATS = ("pileup", "sync", "empty")


def count(space: Workspace, listed: list[Pool] | None) -> Counted:
    paths = [path for pool in listed for path in pool.paths] if listed else list(space.options.inputs)
    study.check_distinct(paths)
    first = space.cleanup.enter_context(closing(InputFile(paths[0])))
    if first.format in _TEXT_FORMATS and len(paths) == 1:
        return count_text(space, listed, first)
    return count_alignments(space, listed, paths, first)
