from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles._indels import Indels
from ebcore.counts._pileup import PileupCounts

FIRST_WEAK: int
FIRST_CANDIDATE: int
FIRST_INDEL_CANDIDATE: int
FIRST_IN_CONTROL: int
FIRST_FIXED: int
STRATA: int
FIXED_FRACTION: float
ERROR_LIKE_FRACTION: float

class CandidateScan:
    def __init__(self, pileup: PileupCounts, indels: Indels | None, settings: Any) -> None: ...
    def totals(self) -> dict[str, Any]: ...
    def candidates(self) -> tuple[NDArray[np.int64], NDArray[np.uint8]]: ...
    def sample(self) -> tuple[NDArray[np.int64], NDArray[np.uint8], NDArray[np.uint64]]: ...
