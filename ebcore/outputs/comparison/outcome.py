"""What a comparison hands to its outputs: one `ComparisonOutcome`, and then the alleles, a block at a time."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ebcore.checks import RunWarning
from ebcore.comparison.comparer import Comparer, Untested
from ebcore.comparison.genes import ComparedGenes
from ebcore.comparison.relatedness import fst_matrix
from ebcore.comparison.scored import Scored
from ebcore.comparison.windows import Scan
from ebcore.inputs.allele_counts.reading import CountBlock
from ebcore.inputs.groups import ComparedPool
from ebcore.options.commands import CompareOptions
from ebcore.stats.arrays import Floats, Singles
from ebcore.stats.ranking import SCORES, Ranking, ranks_of
from ebcore.wording import counted

BEST_ALLELES = 6  # whose frequencies in each pool the report shows


@dataclass(frozen=True)
class Compared:
    """A row for each tested allele, in the order of the input. The arrays are those of `CountBlock` and `Scored`."""

    contig: NDArray[np.int64]
    position: NDArray[np.int64]
    spans: NDArray[np.int64]
    allele_text: bytes
    depth: NDArray[np.int64]
    frequency: Singles
    effect: Singles
    score: Singles
    rank: NDArray[np.uint16]  # of the local fdr in SCORES
    best: dict[int, Floats]  # by row of the surest alleles: the frequency in each pool, or NaN

    @classmethod
    def of(cls, block: CountBlock, scored: Scored) -> Compared:
        frequency, effect, score = (own.astype(np.float32) for own in (scored.frequency, scored.effect, scored.score))
        rank = ranks_of(scored.lfdr)
        best = {
            row: block.alt[row] / np.where(block.depth[row] > 0, block.depth[row], np.nan)
            for row in surest_first(rank, score)[:BEST_ALLELES].tolist()
        }
        place = block.contig, block.position, block.spans, block.allele_text
        return cls(*place, scored.depth, frequency, effect, score, rank, best)


def surest_first(rank: NDArray[np.uint16], score: Singles) -> NDArray[np.intp]:
    return np.lexsort((-np.abs(score), rank))


@dataclass(frozen=True)
class ComparisonOutcome:
    options: CompareOptions
    input_format: str  # "vcf" or "sync"
    reference: str  # as a VCF states it; or empty
    groups: tuple[str, ...]  # two, or none
    pools: tuple[ComparedPool, ...]
    contigs: tuple[str, ...]
    ends: NDArray[np.int64]  # each contig's length, or its last position
    comparer: Comparer  # of the ploidy group with the most alleles
    ranking: Ranking
    untested: Untested
    scan: Scan | None
    genes: ComparedGenes | None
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

    @property
    def called_genes(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.genes.qvalue <= self.options.test.fdr) if self.genes else np.zeros(0, np.intp)

    def headline(self) -> str:
        study, is_one = self.options.study, self.called == 1
        findings = {
            "groups": f"{'differs' if is_one else 'differ'} between {' and '.join(self.groups)}",
            "time": f"{'changes' if is_one else 'change'} with {study.time} more than drift explains",
            "covariate": f"{'follows' if is_one else 'follow'} {study.covariate} more than ancestry explains",
            "outliers": f"{'varies' if is_one else 'vary'} among the pools far more than the rest",
        }
        text = f"{self.called:,} of {self.tested:,} alleles {findings[study.kind]}"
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
        if self.genes:
            called, tested = len(self.called_genes), int(self.genes.is_tested.sum())
            text += f"; {called:,} of {counted(tested, 'gene')} {'has' if 1 in (called, tested) else 'have'} "
            text += "an excess of rare alleles in one group"
        return text
