from ebcore.alleles._indels import Indels
from ebcore.alleles._tally import Tally

FEWEST_FOR_COMPANY: int

class Neighbours:
    def __init__(self, tally: Tally, indels: Indels) -> None: ...
