"""The results of a comparison as NumPy arrays, for callers in Python."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ebcore.outputs.comparison.outcome import Compared, ComparisonOutcome
from ebcore.outputs.comparison.sinks import COLUMNS, peaks_of, summarise
from ebcore.outputs.frames import data_frame
from ebcore.stats.arrays import Floats
from ebcore.stats.ranking import SCORES

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, eq=False, repr=False)
class CountComparison:
    """One value a row; `depth` and `frequency` have a column for each of `groups`. What was not tested is NaN."""

    depth: NDArray[np.int64]
    frequency: NDArray[np.floating]
    difference: NDArray[np.floating]  # the second group's frequency less the first's
    difference_low: NDArray[np.floating]
    difference_high: NDArray[np.floating]
    lfdr: Floats
    qvalue: Floats
    called: NDArray[np.bool_]
    groups: tuple[Any, Any]
    effective_haploids: Floats  # by pool
    warnings: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.called)

    def __repr__(self) -> str:
        first, second = self.groups
        warned = f"; {len(self.warnings)} in .warnings" * bool(self.warnings)
        return (
            f"<{type(self).__name__}: {self.called.sum():,} of {len(self):,} differ between {first} and "
            f"{second}{warned}>"
        )

    def to_pandas(self) -> pandas.DataFrame:
        """With the columns of the command's table."""
        higher_in = np.array([None, *self.groups], object)[(self.difference < 0) + 2 * (self.difference > 0)]
        columns = vars(self) | {"higher_in": higher_in}
        for name in ("depth", "frequency"):
            columns[f"{name}_a"], columns[f"{name}_b"] = columns[name].T
        return data_frame({name: columns[name] for name in COLUMNS if name in columns})


@dataclass(frozen=True, eq=False, repr=False)
class FileComparison(CountComparison):
    """A row for each tested allele, in the order of the input."""

    contig: NDArray[np.str_]
    position: NDArray[np.int64]
    ref: NDArray[np.object_]  # of strings, since one long indel would widen every row
    alt: NDArray[np.object_]
    peaks: list[dict[str, Any]]
    _outcome: ComparisonOutcome

    @cached_property
    def summary(self) -> dict[str, Any]:
        """Made on first use, since its FST grows with the square of the pools."""
        return summarise(self._outcome)


class ArraySink:
    def __init__(self) -> None:
        self._blocks: list[Compared] = []

    def prepare(self, block: Compared) -> Compared:
        return block

    def add(self, prepared: Compared) -> None:
        self._blocks.append(prepared)

    def finish(self) -> None:
        pass

    def result(self, outcome: ComparisonOutcome) -> FileComparison:
        contig, position, depth, frequency, interval, rank = (
            np.concatenate([getattr(block, name) for block in self._blocks])
            for name in ("contig", "position", "depth", "frequency", "interval", "rank")
        )
        texts = (block.allele_text[start:end] for block in self._blocks for start, end in block.spans.tolist())
        alleles = np.array(b"\t".join(texts).decode().split("\t"), object)
        return FileComparison(
            depth=depth,
            frequency=frequency,
            difference=np.diff(frequency)[:, 0],
            difference_low=interval[:, 0],
            difference_high=interval[:, 1],
            lfdr=SCORES[rank],
            qvalue=outcome.qvalues[rank],
            called=outcome.is_called[rank],
            groups=outcome.groups,
            effective_haploids=outcome.comparer.fit.effective_sizes(),
            warnings=outcome.warnings,
            contig=np.array(outcome.contigs, np.str_)[contig],
            position=position,
            ref=alleles[0::2],
            alt=alleles[1::2],
            peaks=peaks_of(outcome),
            _outcome=outcome,
        )
