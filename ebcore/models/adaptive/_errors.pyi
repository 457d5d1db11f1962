from ebcore.models.adaptive.tables import Tables

class ErrorLikelihood:
    def __init__(self, tables: Tables) -> None: ...
