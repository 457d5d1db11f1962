import numpy as np
from numpy.typing import NDArray

from ebcore.stats.arrays import Classes, Floats, Singles

def annotation_likelihoods(
    annotated: NDArray[np.intc], reads: NDArray[np.intc], usual: Floats, excess: Floats, concentration: Floats
) -> Singles: ...

class AnnotatedAlleles:
    def __init__(
        self, kinds: Classes, likelihoods: Singles, applies: NDArray[np.bool_], is_sparse: list[bool]
    ) -> None: ...
    def products(self, weights: Floats) -> Floats: ...
    def gradient(self, weights: Floats, by: Floats) -> Floats: ...
