from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles._tally import Tally
from ebcore.inputs.alignments._read_groups import ReadGroups
from ebcore.inputs.alignments._sources import Source
from ebcore.inputs.user_tables.primers import Primers

class TooDeep(Exception): ...

def pack_reference(tally: Tally) -> NDArray[np.uint8]: ...
def sum_placements(tally: Tally) -> None: ...

class ReadCounter:
    position: int
    segment: int
    def __init__(
        self,
        tally: Tally,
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
        groups: ReadGroups | None = None,
        team: list[ReadCounter] | None = None,
        forgives_gaps: bool = False,
    ) -> None: ...
    def finish_pool(self) -> None: ...
