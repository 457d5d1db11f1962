"""Contigs on which the pools have the same sizes, such as the autosomes, or X. Each such set has a fit of its own."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import partial

from ebcore.alleles.chunk_summary import Totals
from ebcore.alleles.table import AlleleTable
from ebcore.calling.protocol import Caller
from ebcore.calling.roles import Roles
from ebcore.inputs.contig_sizes import Sizes, read_contig_sizes
from ebcore.inputs.pools import Pool, sample_numbers
from ebcore.stats.arrays import Floats
from ebcore.wording import on_contigs


@dataclass(frozen=True)
class PloidyGroup:
    contigs: tuple[str, ...]  # none for the first, which has all that no other names
    haploids: tuple[int | None, ...]  # by pool: None if unknown, and 0 if the pool lacks these contigs
    roles: Roles  # in which a pool that lacks them is one haploid without reads, and nobody's control or replicate

    @property
    def absent(self) -> frozenset[int]:
        return frozenset(pool for pool, size in enumerate(self.haploids) if size == 0)

    @property
    def message_prefix(self) -> str:
        """For a warning about its fit."""
        return on_contigs(self.contigs)


@dataclass(frozen=True)
class FittedPloidyGroup(PloidyGroup):
    totals: Totals
    sample: AlleleTable  # that the model was fitted to
    stands_for: Floats  # the number of alleles that each row of it stands for
    caller: Caller


def ploidy_groups_of(given: Sequence[str], pools: Sequence[Pool], known: Collection[str] | None) -> list[PloidyGroup]:
    """From the texts of --contig-haploids. `known` are the reference's contigs, if there is one."""
    usual = tuple(pool.haploids for pool in pools)
    contigs: dict[Sizes, list[str]] = {usual: []}
    for contig, sizes in read_contig_sizes(given, len(pools), known, partial(_checked, pools)).items():
        if sizes != usual:
            contigs.setdefault(sizes, []).append(contig)
    return [PloidyGroup(tuple(names), sizes, _roles(pools, sizes)) for sizes, names in contigs.items()]


def _checked(pools: Sequence[Pool], sizes: Sizes) -> Sizes:
    for pool, size, first in zip(pools, sizes, sample_numbers(pools), strict=True):
        if size != sizes[first]:
            raise ValueError(
                f"{pools[first].name!r} and {pool.name!r} are libraries of one sample, so give them one size"
            )
    is_called = any(size != 0 and not pool.control for pool, size in zip(pools, sizes, strict=True))
    return sizes if is_called else (0,) * len(pools)


def _roles(pools: Sequence[Pool], sizes: Sizes) -> Roles:
    return Roles.of(
        [1 if size == 0 else size for size in sizes],
        [pool.control and size != 0 for pool, size in zip(pools, sizes, strict=True)],
        [number if sizes[number] == 0 else first for number, first in enumerate(sample_numbers(pools))],
    )
