from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles._indels import Indels
from ebcore.counts._pileup import PileupCounts

def identify(pileup: PileupCounts, indels: Indels, codes: NDArray[np.int64], alleles: NDArray[Any]) -> None: ...
def gather(pileup: PileupCounts, indels: Indels, codes: NDArray[np.int64]) -> tuple[NDArray[Any], NDArray[Any]]: ...
