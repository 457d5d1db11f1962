import numpy as np
from numpy.typing import NDArray

from ebcore.outputs.comparison.outcome import Compared
from ebcore.stats.arrays import Floats

def table_rows(
    block: Compared,
    names: bytes,
    name_ends: NDArray[np.int64],
    scores: Floats,
    qvalues: Floats,
    is_called: NDArray[np.uint8],
) -> bytes: ...
