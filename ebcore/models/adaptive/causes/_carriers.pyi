from ebcore.models.adaptive._reads import Reads
from ebcore.models.adaptive.experiment import Experiment

class CarrierSum:
    def __init__(self, experiment: Experiment, reads: Reads) -> None: ...
