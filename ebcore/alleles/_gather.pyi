from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles._indels import Indels
from ebcore.alleles._tally import Tally

def identify(tally: Tally, indels: Indels, codes: NDArray[np.int64], alleles: NDArray[Any]) -> None: ...
def gather(tally: Tally, indels: Indels, codes: NDArray[np.int64]) -> tuple[NDArray[Any], NDArray[Any]]: ...
