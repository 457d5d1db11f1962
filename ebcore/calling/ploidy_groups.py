"""Contigs on which the pools have the same sizes, such as the autosomes, or X. Each such set has a fit of its own."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ebcore.alleles.chunk_summary import Totals
from ebcore.alleles.table import AlleleTable
from ebcore.calling.protocol import Caller
from ebcore.calling.roles import Roles
from ebcore.errors import OptionError
from ebcore.inputs.contigs import name_hint
from ebcore.inputs.pools import Pool, sample_numbers
from ebcore.options.values import parse_haploids, split_sizes
from ebcore.stats.arrays import Floats
from ebcore.wording import some_of

Sizes = tuple[int | None, ...]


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
        return f"On {some_of(self.contigs, str, limit=5)}: " if self.contigs else ""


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
    seen = set()
    for text in given:
        try:
            contig, sizes = _parse(text, pools, known)
            if contig in seen:
                raise ValueError(f"{contig!r} is given twice")
        except ValueError as error:
            raise OptionError(f"--contig-haploids {text}: {error}.") from None
        seen.add(contig)
        if sizes != usual:
            contigs.setdefault(sizes, []).append(contig)
    return [PloidyGroup(tuple(names), sizes, _roles(pools, sizes)) for sizes, names in contigs.items()]


def _parse(text: str, pools: Sequence[Pool], known: Collection[str] | None) -> tuple[str, Sizes]:
    contig, _, numbers = (part.strip() for part in text.rpartition("="))
    if not contig:
        raise ValueError("write a contig and its pool sizes, as in X=30 or X=30,40")
    if known is not None and contig not in known:
        hint = name_hint(contig, known) or "Use its names, and repeat the option for each contig."
        raise ValueError(f"the reference has no contig {contig!r}. {hint[:-1]}")
    cells = split_sizes(numbers)
    if len(cells) not in (1, len(pools)):
        raise ValueError(f"it has {len(cells)} sizes, but there are {len(pools)} pools. Give one size, or one for each")
    sizes = tuple(0 if cell == "0" else parse_haploids(cell) for cell in cells) * (len(pools) // len(cells))
    for pool, size, first in zip(pools, sizes, sample_numbers(pools), strict=True):
        if size != sizes[first]:
            raise ValueError(
                f"{pools[first].name!r} and {pool.name!r} are libraries of one sample, so give them one size"
            )
    is_called = any(size != 0 and not pool.control for pool, size in zip(pools, sizes, strict=True))
    return contig, sizes if is_called else (0,) * len(pools)


def _roles(pools: Sequence[Pool], sizes: Sizes) -> Roles:
    return Roles.of(
        [1 if size == 0 else size for size in sizes],
        [pool.control and size != 0 for pool, size in zip(pools, sizes, strict=True)],
        [number if sizes[number] == 0 else first for number, first in enumerate(sample_numbers(pools))],
    )
