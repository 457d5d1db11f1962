from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles._indels import Indels
from ebcore.alleles.table import Listed

def find_listed(
    indels: Indels, listed: list[Listed], rows: NDArray[np.int64], alleles: NDArray[Any]
) -> tuple[NDArray[np.int64], dict[int, bytes]]: ...
