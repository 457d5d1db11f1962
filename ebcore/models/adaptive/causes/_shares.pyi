from ebcore.models.adaptive._reads import Reads
from ebcore.models.adaptive.causes.library import LibraryErrors
from ebcore.models.adaptive.experiment import Experiment
from ebcore.models.arrays import Floats

class ShareModel:
    def __init__(self, experiment: Experiment, reads: Reads, library_errors: LibraryErrors) -> None: ...
    def fill(self, components: Floats, log_scale: Floats) -> None: ...
