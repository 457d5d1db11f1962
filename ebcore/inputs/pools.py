"""What the user says about a pool: its name, its files and its size."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ebcore.option_checks import MAX_HAPLOIDS

_SUFFIX = re.compile(r"(?<=.)\.(bam|cram|sam|dat)(\.(b?gz|bz2|xz))?$", re.I)


@dataclass(frozen=True)
class Pool:
    name: str
    paths: tuple[str, ...]
    haploids: int | None  # None when unknown
    control: bool = False
    sample: str | None = None  # a name that it shares with the other libraries of its sample, if there are any


def names_from_paths(paths: Sequence[str]) -> list[str]:
    """The names of pools that are one file each."""
    streams = [path in ("-", "/dev/stdin") or path.startswith(("/dev/fd/", "/proc/")) for path in paths]
    names = [
        f"pool{number}" if is_stream else _SUFFIX.sub("", os.path.basename(path))
        for number, (path, is_stream) in enumerate(zip(paths, streams, strict=True), 1)
    ]
    return names if len(set(names)) == len(names) else list(paths)  # as for a/reads.bam and b/reads.bam


def sample_of(name: str, replicate_of: Mapping[str, str]) -> str:
    """The name that a library shares with the others of its sample. Each may name the sample, or another library."""
    chain = [name]
    while (name := replicate_of.get(name, name)) not in chain:
        chain.append(name)
    return min(chain[chain.index(name) :])  # two libraries may each name the other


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
