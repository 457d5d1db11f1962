from ebcore.inputs.primers import Primers

class PrimerClipper:
    def __init__(self, primers: Primers) -> None: ...
