import numpy as np
from numpy.typing import NDArray

from ebcore.stats.arrays import Counts, Floats

FACT: np.dtype[np.void]

def regress(
    alt: Counts,
    depth: Counts,
    pools: NDArray[np.intp],
    sampling: Floats,
    covariance: Floats,
    columns: Floats,
    with_slopes: bool,
) -> NDArray[np.void]: ...
