from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcore.models.adaptive.tables import Tables

class Likelihood:
    def __init__(self, tables: Tables, weights: NDArray[Any]) -> None: ...
    def fill(self, alleles: NDArray[Any], counts: NDArray[np.uint32], evidence: NDArray[np.uint8]) -> None: ...
    def variant_logs(self, alleles: NDArray[Any], counts: NDArray[np.uint32]) -> NDArray[np.float64]: ...
