from ebcore.calling.causes._fractions import FractionModel
from ebcore.calling.experiment import Experiment
from ebcore.calling.weights import Weights

class OnOwnRate(FractionModel):
    def __init__(self, experiment: Experiment, molecules: FractionModel, weights: Weights) -> None: ...
