import numpy as np
from numpy.typing import NDArray

from ebcore.stats.arrays import Counts, Floats

COLUMNS: dict[str, int | slice]
PEARSON_COLUMNS: tuple[slice, slice]

def sum_up(alt: Counts, depth: Counts, cell_of: NDArray[np.int32], sampling: Floats, excess: Floats) -> Floats: ...
