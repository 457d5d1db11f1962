import numpy as np
from numpy.typing import NDArray

class LineParser:
    contigs: list[bytes]
    line: int
    def __init__(self, pool_of_column: NDArray[np.int32], lines_before: int) -> None: ...
    def parse(self, text: bytes) -> tuple[NDArray[np.int64], NDArray[np.uint32], bytes]: ...

class SyncLines(LineParser): ...
