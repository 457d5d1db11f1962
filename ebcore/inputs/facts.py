"""What is known of a run's inputs once they have been read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ebcore.inputs.bam.files import Opened
from ebcore.inputs.bam.locating import Located
from ebcore.inputs.known_sites import Sites
from ebcore.inputs.pools import Pool
from ebcore.inputs.primers import Primers
from ebcore.inputs.regions import Regions
from ebcore.inputs.text.reading import TextCounts


@dataclass(frozen=True)
class InputFacts:
    format: str  # "alignments", "pileup" or "sync"
    pools: tuple[Pool, ...]
    contigs: dict[str, int | None]  # in the order of their numbers, with their lengths if known
    min_baseqs: tuple[int, ...]  # the cut-off that each pool got
    reference_name: str
    regions: Regions
    sites: Sites | None
    # Of alignments, by file:
    paths: Sequence[str] = ()
    opened: Sequence[Opened] = ()
    located: Sequence[Located] = ()
    primers: Primers | None = None
    # Of a pileup or sync file:
    text: TextCounts | None = None

    @property
    def input_names(self) -> list[str]:
        return list(dict.fromkeys(path for pool in self.pools for path in pool.paths))
