from ebcore.calling._reads import Reads
from ebcore.calling.causes.library import LibraryErrors
from ebcore.calling.experiment import Experiment
from ebcore.stats.arrays import Floats

class FractionModel:
    def __init__(self, experiment: Experiment, reads: Reads, library_errors: LibraryErrors) -> None: ...
    def fill(self, components: Floats, log_scale: Floats) -> None: ...
