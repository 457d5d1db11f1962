from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles._indels import Indels
from ebcore.alleles._tally import Tally

FIRST_WEAK: int
FIRST_CANDIDATE: int
FIRST_INDEL_CANDIDATE: int
FIRST_IN_CONTROL: int
FIRST_FIXED: int
STRATA: int
FIXED_SHARE: float
ERROR_LIKE_SHARE: float

class Survey:
    def __init__(
        self,
        tally: Tally,
        indels: Indels | None,
        least_frequency: NDArray[np.float64],
        is_control: NDArray[np.bool_],
        quota: NDArray[np.int64],
        ceiling: NDArray[np.uint64],
        keep_weak: bool,
    ) -> None: ...
    def totals(self) -> dict[str, Any]: ...
    def candidates(self) -> tuple[NDArray[np.int64], NDArray[np.uint8]]: ...
    def sample(self) -> tuple[NDArray[np.int64], NDArray[np.uint8], NDArray[np.uint64]]: ...
