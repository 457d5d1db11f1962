from typing import Any

from numpy.typing import NDArray

from ebcore.models.adaptive._reads import Reads
from ebcore.models.adaptive.experiment import Experiment

FORWARD: int
REVERSE: int
BOTH: int
TRACKS: int

class ErrorLevels:
    def __init__(self, experiment: Experiment, reads: Reads) -> None: ...
    def fill(self, *fields: NDArray[Any]) -> None: ...
