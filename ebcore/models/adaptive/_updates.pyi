from typing import Any

import numpy as np
from numpy.typing import NDArray

class WeightFitter:
    def __init__(
        self,
        defaults: NDArray[Any],
        groups: NDArray[np.uint8],
        is_capped: NDArray[np.bool_],
        is_faint: NDArray[np.bool_],
        stranded: bool,
        uniform: bool,
    ) -> None: ...
    def start(self) -> NDArray[Any]: ...

def log_total_odds(weights: NDArray[Any], alleles: NDArray[np.float64]) -> float: ...
def with_refitted_spectrum(
    components: NDArray[np.float64],
    others: NDArray[np.float64],
    stands_for: NDArray[np.float64],
    start: NDArray[np.float64],
    steps: int,
) -> NDArray[np.float64]: ...
