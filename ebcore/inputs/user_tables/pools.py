"""What the user says about a pool: its name, its files and its size."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from ebcore.checks import MAX_HAPLOIDS


@dataclass(frozen=True)
class Pool:
    name: str
    paths: tuple[str, ...]
    haploids: int | None  # None when unknown
    control: bool = False
    sample: str | None = None  # a name that it shares with the other libraries of its sample, if there are any


def sample_numbers(pools: Sequence[Pool]) -> list[int]:
    """For each pool, the number of the first library of its sample."""
    firsts: dict[str, int] = {}
    return [firsts.setdefault(pool.sample, number) if pool.sample else number for number, pool in enumerate(pools)]


def parse_haploids(text: str) -> int | None:
    """Read a pool size such as '20', '20.0' or '2.0E+01', or None for 'unknown'. Raise ValueError with the reason."""
    text = text.strip()
    if text.casefold() == "unknown":
        return None
    if re.fullmatch(r"[1-9][0-9]{0,2}[.,][0-9]{3}", text):
        raise ValueError(f"{text!r} could mean thousands or decimals; write the number with digits only")
    is_number = re.fullmatch(r"[+-]?[0-9]+([.,][0-9]*)?([eE][+-]?[0-9]{1,3})?", text)
    number = float(text.replace(",", ".")) if is_number else math.nan
    if not number.is_integer():
        problem = f"{text!r} is not a plain whole number" if text else "no number"
        raise ValueError(f"{problem}; give the number of chromosomes in the pool (40 for 20 diploids) or 'unknown'")
    if not 1 <= number <= MAX_HAPLOIDS:
        raise ValueError(f"{text!r} is out of range; a pool has from 1 to {MAX_HAPLOIDS:,} haploids")
    return int(number)
