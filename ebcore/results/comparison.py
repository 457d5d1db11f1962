"""The results of `compare_files` and `compare_counts`."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ebcore.checks import messages_of
from ebcore.comparison.comparer import Comparer
from ebcore.outputs.comparison.genes import gene_columns
from ebcore.outputs.comparison.outcome import Compared, ComparisonOutcome
from ebcore.outputs.comparison.sinks import GROUP_COLUMNS, REGRESSION_COLUMNS
from ebcore.outputs.comparison.summary import peaks_of, summarise
from ebcore.results.frames import Collected, data_frame
from ebcore.stats.arrays import Floats
from ebcore.stats.ranking import SCORES

if TYPE_CHECKING:
    import pandas

Reals = NDArray[np.floating]


@dataclass(frozen=True, eq=False, repr=False)
class CountComparison:
    """One value a row, and NaN if it was not tested. With `groups`, `depth` and `frequency` have a column for each."""

    depth: NDArray[np.int64]
    frequency: Reals
    effect: Reals  # with groups, the second's frequency less the first's
    effect_low: Reals
    effect_high: Reals
    effective_haploids: Floats  # by pool
    lines: dict[str, float]  # of a time series: the effective size of each
    lfdr: Floats
    qvalue: Floats
    called: NDArray[np.bool_]
    groups: tuple[Any, ...]
    warnings: tuple[str, ...]

    @property
    def difference(self) -> Reals:
        return self._of_groups(self.effect)

    @property
    def difference_low(self) -> Reals:
        return self._of_groups(self.effect_low)

    @property
    def difference_high(self) -> Reals:
        return self._of_groups(self.effect_high)

    def _of_groups(self, values: Reals) -> Reals:
        if not self.groups:
            raise AttributeError("only two groups have a difference; this study has an effect")
        return values

    def __len__(self) -> int:
        return len(self.called)

    def __repr__(self) -> str:
        found = "differ between {} and {}".format(*self.groups) if self.groups else "called"
        warned = f"; {len(self.warnings)} in .warnings" if self.warnings else ""
        return f"<{type(self).__name__}: {self.called.sum():,} of {len(self):,} {found}{warned}>"

    def to_pandas(self) -> pandas.DataFrame:
        """With the columns of the command's table."""
        columns = dict(vars(self))
        if self.groups:
            columns["higher_in"] = np.array([None, *self.groups], object)[(self.effect < 0) + 2 * (self.effect > 0)]
            columns |= {f"difference{end}": columns[f"effect{end}"] for end in ("", "_low", "_high")}
            for name in ("depth", "frequency"):
                columns[f"{name}_a"], columns[f"{name}_b"] = columns[name].T
        names = GROUP_COLUMNS if self.groups else REGRESSION_COLUMNS
        return data_frame({name: columns[name] for name in names if name in columns})


def shared_fields(comparer: Comparer, depth: NDArray[np.int64], frequency: Reals, effect: Reals) -> dict[str, Any]:
    """From the arrays of `Scored`."""
    columns = slice(None) if depth.shape[1] > 1 else 0
    return {
        "depth": depth[:, columns],
        "frequency": frequency[:, columns],
        **dict(zip(("effect", "effect_low", "effect_high"), effect.T, strict=True)),
        "effective_haploids": comparer.effective_haploids(),
        "lines": comparer.line_sizes,
    }


@dataclass(frozen=True, eq=False, repr=False)
class FileComparison(CountComparison):
    """A row for each tested allele, in the order of the input."""

    contig: NDArray[np.str_]
    position: NDArray[np.int64]
    ref: NDArray[np.object_]  # of strings, since one long indel would widen every row
    alt: NDArray[np.object_]
    peaks: list[dict[str, Any]]
    genes: dict[str, NDArray[Any]]  # the columns of the gene table; none without genes
    _outcome: ComparisonOutcome

    @cached_property
    def summary(self) -> dict[str, Any]:
        """Made on first use, since its FST grows with the square of the pools."""
        return summarise(self._outcome)


class ComparisonArrays(Collected[Compared]):
    def result(self, outcome: ComparisonOutcome) -> FileComparison:
        contig, position, depth, frequency, effect, rank = (
            np.concatenate([getattr(block, name) for block in self.blocks])
            for name in ("contig", "position", "depth", "frequency", "effect", "rank")
        )
        texts = (block.allele_text[start:end] for block in self.blocks for start, end in block.spans.tolist())
        alleles = np.array(b"\t".join(texts).decode().split("\t"), object)
        return FileComparison(
            **shared_fields(outcome.comparer, depth, frequency, effect),
            lfdr=SCORES[rank],
            qvalue=outcome.qvalues[rank],
            called=outcome.is_called[rank],
            groups=outcome.groups,
            warnings=messages_of(outcome.warnings),
            contig=np.array(outcome.contigs, np.str_)[contig],
            position=position,
            ref=alleles[0::2],
            alt=alleles[1::2],
            peaks=peaks_of(outcome),
            genes=gene_columns(outcome.genes, outcome.options.test.fdr) if outcome.genes else {},
            _outcome=outcome,
        )
