"""What the header of a VCF says about its pools and contigs."""

from __future__ import annotations

import re
import shlex
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import cycle
from urllib.parse import unquote

from ebcore.inputs.contig_sizes import parse_contig_sizes
from ebcore.inputs.pools import names_from_paths
from ebcore.options.values import parse_haploids

# Programs that can drop, reorder or join columns. Most leave a line of their own.
_REARRANGERS = re.compile(r"##(bcftools_(merge|\w+Command=.* (-[a-zA-Z]*[sS]|--samples))|GATKCommandLine)")
_FLAGS_WITHOUT_VALUE = ("--no-indels", "--near-misses", "--by-sample", "--mnv", "--")


@dataclass(frozen=True)
class StatedPool:
    """A pool as `ebcore call` was told of it."""

    haploids: int | None
    replicate_of: str = ""


class VcfHeader:
    """Takes the ## lines one at a time."""

    def __init__(self) -> None:
        self.lengths: dict[str, int] = {}
        self.reference = ""
        self._contig_sizes: list[str] = []  # as they were given to --contig-haploids
        self._names_by_column: dict[str, str] = {}
        self._pools: dict[str, StatedPool] = {}
        self._sizes = self._command = ""
        self._has_source = self._is_rearranged = self._is_merged = False

    def read(self, line: str) -> None:
        key, _, value = line.removeprefix("##").partition("=")
        if key == "contig":
            fields = _fields(value)
            if "ID" in fields and re.fullmatch(r"\d{1,10}", fields.get("length", "")):
                self.lengths[fields["ID"]] = int(fields["length"])
        elif key == "reference":
            self.reference = unquote(value.removeprefix("file://"))
        elif key == "ebcorePool":
            fields = {name: unquote(text) for name, text in _fields(value).items()}
            with suppress(KeyError, ValueError):
                pool = StatedPool(parse_haploids(fields["Haploids"]), fields.get("ReplicateOf", ""))
                self._pools[fields["ID"]] = pool
                self._names_by_column[fields["Column"]] = fields["ID"]
        elif key == "ebcoreContigHaploids":
            self._contig_sizes.append(value)
        elif key == "ebcoreCommand":
            self._command = value
        elif key == "ebcoreHaploids":
            self._sizes = value
            # ebcore writes its source first. GATK and Picard sort these lines, as they do the pools.
            self._is_rearranged |= not self._has_source
        self._has_source |= key == "source"
        self._is_rearranged |= bool(_REARRANGERS.match(line))
        self._is_merged |= key.startswith("bcftools_merge")

    def stated_pools(self, names: tuple[str, ...]) -> dict[str, StatedPool]:
        """The pools among these columns whose size the header tells beyond doubt."""
        return self._from_list_of_sizes(names) | self._pools

    def _from_list_of_sizes(self, names: tuple[str, ...]) -> dict[str, StatedPool]:
        """Releases up to 0.2.0 list only the sizes, in the order that the columns had at first."""
        try:
            pools = [StatedPool(parse_haploids(size)) for size in self._sizes.split(",")]
        except ValueError:
            return {}
        if len(set(pools)) == 1 and not self._is_merged:
            return dict.fromkeys(names, pools[0])
        if self._pools:
            return {}
        return dict(zip(self._first_names(names, len(pools)), pools, strict=False))

    def contig_sizes(self, names: tuple[str, ...]) -> dict[str, dict[str, int | None]]:
        """By contig with sizes of its own: those of the columns whose size the header tells beyond doubt."""
        found = {}
        for text in self._contig_sizes:
            with suppress(ValueError):
                contig, sizes = parse_contig_sizes(text)
                is_for_all = len(set(sizes)) == 1
                owners = names if is_for_all else self._first_names(names, len(sizes))
                found[contig] = dict(zip(owners, cycle(sizes)))
        return found

    def _first_names(self, names: tuple[str, ...], count: int) -> Sequence[str]:
        """The pools in the order that the columns had at first; none if that is not known."""
        numbered = [self._names_by_column.get(str(column), "") for column in range(1, count + 1)]
        for first_names in (numbered, _pool_names_in(self._command)):
            if len(first_names) == count and not set(first_names).isdisjoint(names):
                return first_names
        return names if len(names) == count and not self._is_rearranged else ()


def _fields(value: str) -> dict[str, str]:
    """Those of a line such as <ID=chr1,length=100>, which may come in any order."""
    return dict(re.findall(r'(\w+)=("(?:[^"\\]|\\.)*"|[^,]*)', value.removeprefix("<").removesuffix(">")))


def _pool_names_in(command: str) -> list[str]:
    """The names that a command of `ebcore call` gave, or else those of its input files."""
    try:
        words = iter(shlex.split(command)[2:])
    except ValueError:
        return []
    inputs = []
    for word in words:
        if not word.startswith("--"):
            inputs.append(word)
        elif word not in _FLAGS_WITHOUT_VALUE:
            flag, _, value = word.partition("=")
            value = value or next(words, "")
            if flag == "--pool-names":
                return value.split(",")
    return names_from_paths(inputs)
