from ebcore.alleles.table import AlleleTable
from ebcore.calling.experiment import Experiment

class Reads:
    def __init__(self, experiment: Experiment, table: AlleleTable) -> None: ...
