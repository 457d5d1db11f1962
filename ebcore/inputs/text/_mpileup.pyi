from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ebcore.counts._pileup import PileupCounts
from ebcore.inputs.text._rows import RowParser

class PileupParser(RowParser):
    def __init__(
        self,
        pileup: PileupCounts,
        start_contig: Callable[[bytes], tuple[int, int, bytes, bool]],
        fetch_reference: Callable[[int], NDArray[np.uint8]] | None,
        leading_columns: int,
        extra_columns: int,
        min_baseq: int,
    ) -> None: ...
