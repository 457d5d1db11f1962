from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles._indels import Indels
from ebcore.counts.genome import ForceCalled

def find_force_called(
    indels: Indels, force_called: list[ForceCalled], rows: NDArray[np.int64], alleles: NDArray[Any]
) -> tuple[NDArray[np.int64], dict[int, bytes]]: ...
