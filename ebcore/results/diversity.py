"""The result of `diversity_files`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ebcore.checks import messages_of
from ebcore.errors import OptionError
from ebcore.outputs.diversity.outcome import DiversityOutcome, MeasuredWindows
from ebcore.outputs.diversity.summary import summarise
from ebcore.outputs.diversity.tables import Columns, WindowTables, spectrum_columns
from ebcore.results.frames import Collected, data_frame

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, eq=False, repr=False)
class FileDiversity:
    """Each table is a dictionary of its columns."""

    windows: Columns
    pairs: Columns
    spectrum: Columns
    pools: tuple[str, ...]
    summary: dict[str, Any]
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, outcome: DiversityOutcome, batches: Collected[MeasuredWindows]) -> FileDiversity:
        tables = WindowTables(outcome.pool_names, outcome.contigs)
        windows, pairs = (_joined([*map(own, batches.blocks)]) for own in (tables.of_pools, tables.of_pairs))
        about = tuple(outcome.pool_names), summarise(outcome), messages_of(outcome.warnings)
        return cls(windows, pairs, spectrum_columns(outcome), *about)

    def __repr__(self) -> str:
        count = len(self.windows.get("pool", ())) // len(self.pools)
        warned = f"; {len(self.warnings)} in .warnings" if self.warnings else ""
        return f"<FileDiversity: {count:,} windows in {len(self.pools):,} pools{warned}>"

    def to_pandas(self, table: Literal["windows", "pairs", "spectrum"] = "windows") -> pandas.DataFrame:
        if table not in ("windows", "pairs", "spectrum"):
            raise OptionError(f"table must be 'windows', 'pairs' or 'spectrum', not {table!r}")
        return data_frame(getattr(self, table))


def _joined(parts: list[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]} if parts else {}
