import numpy as np
from numpy.typing import NDArray

from ebcore.models.adaptive._reads import Reads
from ebcore.models.adaptive.causes._shares import ShareModel
from ebcore.models.adaptive.causes.library import LibraryErrors
from ebcore.models.adaptive.experiment import Experiment

class FirstHit(ShareModel):
    def __init__(
        self, experiment: Experiment, reads: Reads, library_errors: LibraryErrors, may_be_first: NDArray[np.bool_]
    ) -> None: ...
