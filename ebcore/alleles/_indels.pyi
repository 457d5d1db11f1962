from ebcore.alleles._tally import Tally

class Indels:
    def __init__(self, tally: Tally) -> None: ...
