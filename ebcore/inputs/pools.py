"""What the user says about a pool: its name, its files and its size."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

_SUFFIX = re.compile(r"(?<=.)\.(bam|cram|sam|dat)(\.(b?gz|bz2|xz))?$", re.I)


@dataclass(frozen=True)
class Pool:
    name: str
    paths: tuple[str, ...]
    haploids: int | None  # None when unknown
    control: bool = False
    sample: str | None = None  # a name that it shares with the other libraries of its sample, if there are any


def without_suffix(name: str) -> str:
    return _SUFFIX.sub("", name)


def plain_name(name: str) -> str:
    """Safe in a path, a VCF header and a spreadsheet. Galaxy names pools so, and `compare` must find them again."""
    return re.sub(r"[^\w.-]+", "_", name).strip("_.-")


def names_from_paths(paths: Sequence[str]) -> list[str]:
    """The names of pools that are one file each."""
    streams = [path in ("-", "/dev/stdin") or path.startswith(("/dev/fd/", "/proc/")) for path in paths]
    names = [
        f"pool{number}" if is_stream else without_suffix(os.path.basename(path))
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
