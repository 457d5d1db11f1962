import numpy as np
from numpy.typing import NDArray

class LineParser:
    contigs: list[bytes]
    uses_dp: bool
    line: int
    filtered: int
    without_counts: int
    def __init__(self, place_of: NDArray[np.int32]) -> None: ...
    def parse(self, text: bytes) -> tuple[NDArray[np.int64], NDArray[np.uint32], bytes]: ...

class SyncLines(LineParser): ...
class VcfLines(LineParser): ...
