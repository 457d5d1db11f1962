from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ebcore.counts._pileup import PileupCounts

class Malformed(Exception): ...

class RowParser:
    line: int
    is_at_border: bool
    rows_seen: int
    guessed_bases: int
    disputed_bases: int
    def __init__(
        self,
        pileup: PileupCounts,
        start_contig: Callable[[bytes], tuple[int, int, bytes, bool]],
        fetch_reference: Callable[[int], NDArray[np.uint8]] | None,
    ) -> None: ...
    def feed(self, text: bytes | bytearray, start: int) -> int: ...
