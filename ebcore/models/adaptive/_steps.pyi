import numpy as np
from numpy.typing import NDArray

from ebcore.models.adaptive._updates import WeightFitter
from ebcore.models.adaptive.weights import Weights
from ebcore.models.arrays import Floats

class EmSteps:
    weights: Weights
    counts: Weights
    def __init__(
        self,
        fitter: WeightFitter,
        weights: Weights,
        evidence: NDArray[np.uint8],
        stands_for: Floats,
        alleles: Floats,
        steps: int,
    ) -> None: ...
    def work(self) -> None: ...
