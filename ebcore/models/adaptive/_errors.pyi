from ebcore.models.adaptive.experiment import Tables

class ErrorLikelihood:
    def __init__(self, tables: Tables) -> None: ...
