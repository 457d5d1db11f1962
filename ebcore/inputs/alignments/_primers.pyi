from ebcore.inputs.user_tables.primers import Primers

class PrimerClipper:
    def __init__(self, primers: Primers) -> None: ...
