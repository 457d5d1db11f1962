from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcore.models.adaptive.experiment import Tables

class Likelihood:
    def __init__(self, tables: Tables, weights: NDArray[Any]) -> None: ...
    def fill(self, alleles: NDArray[Any], counts: NDArray[np.uint32], evidence: NDArray[np.uint8]) -> None: ...
    def as_variants(
        self, alleles: NDArray[Any], counts: NDArray[np.uint32]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
