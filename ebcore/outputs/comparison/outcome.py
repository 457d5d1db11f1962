"""What a comparison hands to its outputs: one `ComparisonOutcome`, and then the alleles, a block at a time."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ebcore.checks import RunWarning
from ebcore.comparison.comparer import Comparer, Untested
from ebcore.comparison.relatedness import fst_matrix
from ebcore.comparison.windows import Scan
from ebcore.inputs.groups import ComparedPool
from ebcore.options.commands import CompareOptions
from ebcore.stats.arrays import Floats, Singles
from ebcore.stats.ranking import SCORES, Ranking
from ebcore.wording import counted


@dataclass(frozen=True)
class Compared:
    """A row for each tested allele, in the order of the input. A second axis of 2 is by group."""

    contig: NDArray[np.int64]
    position: NDArray[np.int64]
    spans: NDArray[np.int64]  # as in `CountBlock`
    allele_text: bytes
    depth: NDArray[np.int64]
    frequency: Singles
    interval: Singles  # of the second group's frequency less the first's
    score: Singles  # that difference, in standard errors
    rank: NDArray[np.uint16]  # of the local fdr in SCORES


@dataclass(frozen=True)
class ComparisonOutcome:
    options: CompareOptions
    input_format: str  # "vcf" or "sync"
    groups: tuple[str, str]
    pools: tuple[ComparedPool, ...]
    contigs: tuple[str, ...]
    ends: NDArray[np.int64]  # each contig's length, or its last position
    comparer: Comparer
    ranking: Ranking
    untested: Untested
    scan: Scan | None
    warnings: tuple[RunWarning, ...]

    @property
    def doubts(self) -> tuple[str, ...]:
        """The warnings that void the FDR."""
        return tuple(warning.message for warning in self.warnings if warning.voids_fdr)

    @cached_property
    def qvalues(self) -> Floats:
        """For each of SCORES."""
        return self.ranking.stepup_qvalues()

    @cached_property
    def is_called(self) -> NDArray[np.bool_]:
        """For each of SCORES."""
        return self.qvalues <= self.options.test.fdr

    @property
    def tested(self) -> int:
        return int(self.ranking.counts.sum())

    @property
    def called(self) -> int:
        return int(self.ranking.counts[:, self.is_called].sum())

    @property
    def expected_false(self) -> float:
        return float((self.ranking.counts * SCORES)[:, self.is_called].sum())

    @cached_property
    def fst(self) -> Floats:
        sample = self.comparer.sample
        return fst_matrix(sample.alt, sample.depth, self.comparer.fit.design.sampling, sample.stands_for)

    @cached_property
    def mean_depths(self) -> Floats:
        return np.average(self.comparer.sample.depth, axis=0, weights=self.comparer.sample.stands_for)

    def headline(self) -> str:
        first, second = self.groups
        text = f"{self.called:,} of {self.tested:,} alleles {'differs' if self.called == 1 else 'differ'} "
        text += f"between {first} and {second}"
        if self.called and self.doubts:
            text += "; the false discovery rate holds only if the groups share their ancestry and batch"
        elif self.called:
            text += (
                f"; about {self.expected_false:,.1f} ({self.expected_false / self.called:.1%}) are expected to be false"
            )
        if self.untested.too_few_reads:
            text += f"; {self.untested.too_few_reads:,} more had too few reads of one allele to test"
        if self.scan:
            text += f"; the windows show {counted(len(self.scan.peaks), 'peak') if self.scan.peaks else 'no peaks'}"
        return text
