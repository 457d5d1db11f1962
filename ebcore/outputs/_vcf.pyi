import numpy as np
from numpy.typing import NDArray

from ebcore.outputs._block import BlockView

class RecordWriter:
    def __init__(
        self,
        haploids: NDArray[np.int64],
        pool_weights: NDArray[np.float64],
        has_lfdr: bool,
        has_strands: bool,
        has_genotypes: bool,
    ) -> None: ...
    def records(self, block: BlockView) -> bytes: ...
