import numpy as np
from numpy.typing import NDArray

from ebcore.calling._reads import Reads
from ebcore.calling.causes._fractions import FractionModel
from ebcore.calling.causes.library import LibraryErrors
from ebcore.calling.experiment import Experiment

class FirstHit(FractionModel):
    def __init__(
        self, experiment: Experiment, reads: Reads, library_errors: LibraryErrors, may_be_first: NDArray[np.bool_]
    ) -> None: ...
