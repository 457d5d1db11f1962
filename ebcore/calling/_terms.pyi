import numpy as np
from numpy.typing import NDArray

from ebcore.stats.arrays import Floats

def weighted_sums(weights: Floats, rows: NDArray[np.uint8], likelihoods: NDArray[np.float32]) -> Floats: ...
def add_gradient(gradient: Floats, rows: NDArray[np.uint8], likelihoods: NDArray[np.float32], by: Floats) -> None: ...
