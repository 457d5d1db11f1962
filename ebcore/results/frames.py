"""What the results share: their blocks in memory, and data frames for those who have pandas."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Generic, TypeVar

if TYPE_CHECKING:
    import pandas

Block = TypeVar("Block")


class Collected(Generic[Block]):
    """A sink that keeps every block."""

    def __init__(self) -> None:
        self.blocks: list[Block] = []

    @staticmethod
    def prepare(block: Any) -> Any:
        return block

    def add(self, prepared: Block) -> None:
        self.blocks.append(prepared)

    def finish(self) -> None:
        pass


def data_frame(columns: Mapping[str, Any]) -> pandas.DataFrame:
    try:
        import pandas
    except ImportError:
        raise ImportError("to_pandas() needs pandas, which ebcore does not install: pip install pandas") from None
    return pandas.DataFrame(columns)
