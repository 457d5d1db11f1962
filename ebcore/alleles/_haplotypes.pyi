from ebcore.alleles._indels import Indels
from ebcore.counts._pileup import PileupCounts

WINNING_MARGIN: int
MIN_READS: int

class Haplotypes:
    def __init__(self, pileup: PileupCounts, indels: Indels) -> None: ...
    def select(self) -> None: ...
