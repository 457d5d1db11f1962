from typing import Any

import numpy as np
from numpy.typing import NDArray

EVIDENCE_BYTES: int
WEIGHTS_BYTES: int

def posterior(evidence: NDArray[np.uint8], weights: NDArray[Any]) -> NDArray[np.float64]: ...
def settings(evidence: NDArray[np.uint8]) -> NDArray[np.intp]: ...
