import numpy as np
from numpy.typing import NDArray

from ebcore.inputs.bam._sources import Source

NEIGHBOURS: int

class Duplicates: ...

def next_ends(source: Source, fragments: int, span: int) -> NDArray[np.int64]: ...
