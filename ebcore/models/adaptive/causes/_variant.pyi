from ebcore.models.adaptive._reads import Reads
from ebcore.models.adaptive.experiment import Experiment
from ebcore.models.adaptive.weights import Weights
from ebcore.models.arrays import Floats

class VariantLikelihood:
    def __init__(self, experiment: Experiment, reads: Reads, weights: Weights) -> None: ...
    def fill(self, components: Floats, log_scale: Floats) -> None: ...
