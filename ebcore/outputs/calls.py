"""What a run hands to its outputs: one `Outcome`, and then the calls, a block at a time."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles.digest import Totals
from ebcore.alleles.table import AlleleTable
from ebcore.inputs.user_tables.pools import Pool
from ebcore.models.adaptive.audit import Doubt
from ebcore.models.arrays import Floats
from ebcore.models.caller import Caller
from ebcore.models.frequencies import Frequencies
from ebcore.models.ranking import SCORES, Ranking
from ebcore.options import Options

CALLED, ABOVE_MAX_LFDR, ABOVE_FDR, IN_CONTROL, THIN_CONTROL = range(5)


@dataclass(frozen=True)
class Calls:
    """Alleles in the order of the VCF, near misses among them if those were asked for."""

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


@dataclass(frozen=True)
class Outcome:
    options: Options
    input_format: str  # "alignments", "pileup" or "sync"
    pools: tuple[Pool, ...]
    contigs: dict[str, int | None]  # in the order of their numbers, with their lengths if known
    amplicons: tuple[str, ...]  # their names, with --primers
    min_baseqs: tuple[int, ...]  # by pool
    totals: Totals
    sample: AlleleTable  # that the model was fitted to
    stands_for: Floats  # the number of alleles that each row of it stands for
    caller: Caller
    ranking: Ranking
    qvalues: Floats  # for each of SCORES
    verdicts: NDArray[np.uint8]  # for each of SCORES
    warnings: tuple[str, ...]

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
    def doubts(self) -> tuple[Doubt, ...]:
        return self.caller.doubts

    @property
    def holds_above(self) -> float | None:
        """The frequency from which calls are in no doubt, if there are doubts and all have one."""
        floors = [doubt.above_frequency for doubt in self.doubts if doubt.above_frequency]
        return max(floors) if floors and len(floors) == len(self.doubts) else None

    @property
    def caveat(self) -> str:
        """What to say in place of the expected false share; empty if that can be believed."""
        if self.holds_above:
            return (
                f"how many are false can be told only at a frequency of {100 * self.holds_above:g}% or more, "
                "without a control or replicates"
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
