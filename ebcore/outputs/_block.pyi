from collections.abc import Sequence

from ebcore.outputs.calls import Calls

class Block:
    def __init__(self, calls: Calls, contig_names: Sequence[bytes]) -> None: ...
    def format_rows(self) -> bytes: ...
