from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ebcore.counts._pileup import PileupCounts
from ebcore.inputs.bam._read_groups import ReadGroups
from ebcore.inputs.bam._sources import Source
from ebcore.inputs.primers import Primers

class TooDeep(Exception): ...

def pack_reference(pileup: PileupCounts) -> NDArray[np.uint8]: ...
def sum_placements(pileup: PileupCounts) -> None: ...

class ReadCounter:
    position: int
    segment: int
    def __init__(
        self,
        pileup: PileupCounts,
        packed: NDArray[np.uint8],
        min_mapq: int,
        check_cancelled: Callable[[], None],
        primers: Primers | None = None,
    ) -> None: ...
    def start_pool(self, pool: int) -> None: ...
    def add(
        self,
        source: Source,
        segments: NDArray[np.int64],
        contigs: NDArray[np.int32],
        offsets: NDArray[np.uint64],
        min_baseq: int,
        duplicate_fraction: float,
        groups: ReadGroups | None = None,
        batch: list[ReadCounter] | None = None,
    ) -> None: ...
    def finish_pool(self) -> None: ...
