from ebcore.alleles._indels import Indels
from ebcore.alleles._tally import Tally

def realign(tally: Tally, indels: Indels) -> None: ...
