from typing import Any

from numpy.typing import NDArray

from ebcore.calling._reads import Reads
from ebcore.calling.experiment import Experiment

FORWARD: int
REVERSE: int
BOTH: int
TRACKS: int

class ErrorRateClasses:
    def __init__(self, experiment: Experiment, reads: Reads) -> None: ...
    def fill(self, *fields: NDArray[Any]) -> None: ...
