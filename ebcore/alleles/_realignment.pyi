from ebcore.alleles._indels import Indels
from ebcore.counts._pileup import PileupCounts

def realign(pileup: PileupCounts, indels: Indels) -> None: ...
