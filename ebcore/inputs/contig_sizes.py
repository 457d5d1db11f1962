"""Reads the texts of --contig-haploids, such as X=30 or Y=10,0."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence

from ebcore.errors import OptionError
from ebcore.inputs.contigs import name_hint
from ebcore.options.values import parse_haploids, split_sizes

Sizes = tuple[int | None, ...]  # by pool: None if unknown, and 0 if the pool lacks the contig


def read_contig_sizes(
    given: Sequence[str], pools: int, known: Collection[str] | None, checked: Callable[[Sizes], Sizes] = tuple
) -> dict[str, Sizes]:
    """`known` are the reference's contigs, if there is one. `checked` may raise ValueError."""
    found: dict[str, Sizes] = {}
    for text in given:
        try:
            contig, sizes = parse_contig_sizes(text)
            if known is not None and contig not in known:
                hint = name_hint(contig, known) or "Use its names, and give each contig its own sizes."
                raise ValueError(f"the reference has no contig {contig!r}. {hint[:-1]}")
            if len(sizes) not in (1, pools):
                raise ValueError(
                    f"it has {len(sizes)} sizes, but there are {pools} pools. Give one size, or one for each"
                )
            if contig in found:
                raise ValueError(f"{contig!r} is given twice")
            found[contig] = checked(sizes * (pools // len(sizes)))
        except ValueError as error:
            raise OptionError(f"--contig-haploids {text}: {error}.") from None
    return found


def parse_contig_sizes(text: str) -> tuple[str, Sizes]:
    """Raises ValueError with the reason."""
    contig, _, numbers = (part.strip() for part in text.rpartition("="))
    if not contig:
        raise ValueError("write a contig and its pool sizes, as in X=30 or X=30,40")
    return contig, tuple(0 if cell == "0" else parse_haploids(cell) for cell in split_sizes(numbers))
