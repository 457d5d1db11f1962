import numpy as np
from numpy.typing import NDArray

from ebcore.models.arrays import Floats, Singles

def marked_likelihoods(
    marked: NDArray[np.intc], reads: NDArray[np.intc], usual: Floats, excess: Floats, concentration: Floats
) -> Singles: ...
