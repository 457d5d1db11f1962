from collections.abc import Sequence

from ebcore.outputs.outcome import Calls

class BlockView:
    def __init__(self, calls: Calls, contig_names: Sequence[bytes]) -> None: ...
    def format_rows(self) -> bytes: ...
