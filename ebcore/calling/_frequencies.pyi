from typing import Any

import numpy as np
from numpy.typing import NDArray

MISSED_GAP_FRACTION: float

class CarrierPosterior:
    def __init__(
        self,
        pools: NDArray[np.int64],
        haploids: NDArray[np.int64],
        first_row: NDArray[np.int64],
        chances: NDArray[np.float64],
        spectrum: NDArray[np.float64],
        rates: NDArray[np.float64],
        mean_rates: NDArray[np.float64],
        evenness: float,
    ) -> None: ...
    def estimate(
        self,
        alleles: NDArray[Any],
        counts: NDArray[np.uint32],
        depths: NDArray[np.float64],
        carriers: NDArray[np.int32],
        doubt: NDArray[np.float32],
    ) -> None: ...
    def chance_of_fewer(
        self, alleles: NDArray[Any], counts: NDArray[np.uint32], depths: NDArray[np.float64], fewest: NDArray[np.int64]
    ) -> NDArray[np.float64]: ...
