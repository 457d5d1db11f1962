from ebcore.alleles.table import AlleleTable
from ebcore.models.adaptive.experiment import Experiment

class Reads:
    def __init__(self, experiment: Experiment, table: AlleleTable) -> None: ...
