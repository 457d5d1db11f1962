import numpy as np
from numpy.typing import NDArray

UNKNOWN_BASE: int
QUALITY_CLASSES: int
NO_QUALITY: int
MAX_INDEL_LENGTH: int
LONG_INDEL: int
MAX_DEPTH: int
MARGIN: int
NEAR_END: int
POORLY_PLACED: int
CROWDED: int
ANNOTATIONS: int
LINK_DISTANCE: int
UNSEEN: int

class PileupCounts:
    pools: int
    capacity: int
    rows: int
    keeps_links: bool
    contigs: NDArray[np.int32]
    positions: NDArray[np.int64]
    reference: NDArray[np.uint8]
    tested: NDArray[np.uint8]
    def __init__(self, pools: int, capacity: int, has_primers: bool = False) -> None: ...
    def depths(self, pool: int) -> NDArray[np.int64]: ...
    def reads_by_fit(self) -> NDArray[np.int64]: ...
    def reads_by_copy(self) -> NDArray[np.int64]: ...
    def keep_last(self, kept: int) -> None: ...
    def reuse(self, rows: int) -> None: ...
    def links(self, pool: int) -> NDArray[np.uint64]: ...
    def reference_reads(self) -> NDArray[np.uint32]: ...
