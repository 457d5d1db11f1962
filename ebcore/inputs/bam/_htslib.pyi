from ebcore.errors import EbcoreError

PROBE: dict[str, int]

class UnknownHtslib(EbcoreError, ImportError): ...

def check_layout(expected: dict[str, int] = ...) -> None: ...
