from ebcore.alleles._indels import Indels
from ebcore.counts._pileup import PileupCounts

MIN_COMPANION_READS: int

class Neighbours:
    def __init__(self, pileup: PileupCounts, indels: Indels) -> None: ...
