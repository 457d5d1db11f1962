from ebcore.models.adaptive.causes._shares import ShareModel
from ebcore.models.adaptive.experiment import Experiment
from ebcore.models.adaptive.weights import Weights

class OnOwnRate(ShareModel):
    def __init__(self, experiment: Experiment, molecules: ShareModel, weights: Weights) -> None: ...
