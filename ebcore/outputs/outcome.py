"""What a run hands to its outputs: one `Outcome`, and then the calls, a block at a time."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles._layout import CANDIDATE_ONLY
from ebcore.alleles.block import Coverage
from ebcore.alleles.chunk_summary import Totals
from ebcore.alleles.table import AlleleTable
from ebcore.calling.frequencies import Frequencies
from ebcore.calling.ploidy_groups import FittedPloidyGroup
from ebcore.calling.protocol import Caller
from ebcore.checks import RunWarning
from ebcore.inputs.facts import InputFacts
from ebcore.inputs.pools import Pool
from ebcore.options.commands import CallOptions
from ebcore.stats.arrays import Floats
from ebcore.stats.ranking import SCORES, Ranking

CALLED, ABOVE_MAX_LFDR, ABOVE_FDR, IN_CONTROL, THIN_CONTROL, FEW_READS, IN_MNV = range(7)
FILTERS = ("PASS", "MaxLFDR", "FDR", "InControl", "ThinControl", "FewReads", "InMNV")  # by verdict


@dataclass(frozen=True)
class Calls:
    """Alleles in the order of the VCF, with any near misses and force-called alleles among them."""

    table: AlleleTable
    scores: Floats  # local fdrs, or the p-values of the paper's rivals
    qvalues: Floats
    verdicts: NDArray[np.uint8]
    frequencies: Frequencies

    def __getitem__(self, rows: Any) -> Calls:
        return Calls(
            self.table[rows], self.scores[rows], self.qvalues[rows], self.verdicts[rows], self.frequencies[rows]
        )

    def called(self) -> Calls:
        return self[self.verdicts == CALLED]

    def called_or_force_called(self) -> Calls:
        return self[(self.verdicts == CALLED) | (self.table.alleles["purpose"] != CANDIDATE_ONLY)]


@dataclass(frozen=True)
class CallBlock:
    ploidy_group: int
    records: Calls  # with SNVs joined, under --mnv
    alleles: Calls  # each on its own
    coverage: Coverage | None


@dataclass(frozen=True)
class Outcome:
    options: CallOptions
    facts: InputFacts
    ploidy_groups: tuple[FittedPloidyGroup, ...]
    ranking: Ranking
    qvalues: Floats  # for each of SCORES
    verdicts: NDArray[np.uint8]  # for each of SCORES
    warnings: tuple[RunWarning, ...]

    @property
    def input_format(self) -> str:
        return self.facts.format

    @property
    def pools(self) -> tuple[Pool, ...]:
        return self.facts.pools

    @property
    def contigs(self) -> dict[str, int | None]:
        return self.facts.contigs

    @cached_property
    def totals(self) -> Totals:
        return reduce(add, (ploidy_group.totals for ploidy_group in self.ploidy_groups))

    @cached_property
    def main(self) -> FittedPloidyGroup:
        """The one with the most sites, whose fit the header, the summary and the report describe."""
        return max(self.ploidy_groups, key=lambda ploidy_group: ploidy_group.totals.sites)

    @property
    def caller(self) -> Caller:
        return self.main.caller

    @cached_property
    def calls_by_kind(self) -> NDArray[np.int64]:
        """SNVs and indels."""
        return self.ranking.counts[:, self.verdicts == CALLED].sum(axis=1)

    @cached_property
    def false_by_kind(self) -> Floats | None:
        """The expected numbers of false SNVs and indels; None for a model without a local fdr."""
        return (
            (self.ranking.counts * SCORES)[:, self.verdicts == CALLED].sum(axis=1) if self.caller.gives_lfdr else None
        )

    @property
    def doubts(self) -> tuple[RunWarning, ...]:
        """The warnings that void the FDR."""
        return tuple(warning for warning in self.warnings if warning.voids_fdr)

    @property
    def holds_above(self) -> float | None:
        """The frequency from which calls are in no doubt, if there are doubts and all have one."""
        floors = [doubt.above_frequency for doubt in self.doubts if doubt.above_frequency]
        return max(floors) if floors and len(floors) == len(self.doubts) else None

    @property
    def caveat(self) -> str:
        """What to say in place of the expected false fraction; empty if that can be believed."""
        if self.holds_above:
            return (
                "with no control or replicates, the false discovery rate holds only for alleles at "
                f"{100 * self.holds_above:g}% or more"
            )
        return "the false discovery rate cannot be trusted on this input" if self.doubts else ""

    def headline(self) -> str:
        snvs, indels = self.calls_by_kind
        text = f"called {snvs:,} SNVs and {indels:,} indels at {self.totals.sites:,} sites"
        if self.false_by_kind is None or not snvs + indels:
            return text
        if self.caveat:
            return f"{text}; {self.caveat}"
        false = self.false_by_kind.sum()
        return f"{text}; about {false:,.1f} ({false / (snvs + indels):.1%}) are expected to be false"
