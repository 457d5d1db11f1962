"""Contigs on which the pools have the same sizes, such as the autosomes, or X. Each such set has a fit of its own."""

from __future__ import annotations

from dataclasses import dataclass

from ebcore.alleles.chunk_summary import Totals
from ebcore.alleles.table import AlleleTable
from ebcore.calling.caller import Caller
from ebcore.calling.roles import Roles
from ebcore.stats.arrays import Floats


@dataclass(frozen=True)
class PloidyGroup:
    contigs: tuple[str, ...]  # none for the first, which has all that no other names
    haploids: tuple[int | None, ...]  # by pool: None if unknown, and 0 if the pool lacks these contigs
    roles: Roles  # in which a pool that lacks them is one haploid without reads, and nobody's control or replicate

    @property
    def absent(self) -> frozenset[int]:
        return frozenset(pool for pool, size in enumerate(self.haploids) if size == 0)

    def placed(self, message: str) -> str:
        names = ", ".join(self.contigs[:5]) + ", ..." * (len(self.contigs) > 5)
        return f"On {names}: {message}" if names else message


@dataclass(frozen=True)
class FittedPloidyGroup(PloidyGroup):
    totals: Totals
    sample: AlleleTable  # that the model was fitted to
    stands_for: Floats  # the number of alleles that each row of it stands for
    caller: Caller
