"""Refuses an allele that comes twice in a file of any length and order."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ebcore.counts.genome import place_keys
from ebcore.errors import InputError
from ebcore.inputs.allele_counts.reading import CountFile

_KEYS_AT_ONCE = 1 << 21  # 64 MB


def refuse_repeats(file: CountFile, keys: Iterable[NDArray[np.int64]], alleles: int) -> None:
    """`keys` are those of each block of the file, and can be read more than once."""
    if alleles and (repeat := _first_repeat(keys, alleles)) is not None:
        (contig, position, _, first), (*_, second) = repeat.tolist()
        raise InputError(
            f"{file.name}, {file.line_word} {second}: an allele at {list(file.contigs)[contig]}:{position} comes "
            f"twice, here and in {file.line_word} {first}. Join only regions that do not overlap, or drop the "
            "duplicates (for a VCF: bcftools sort | bcftools norm -d exact)."
        )


def _first_repeat(blocks: Iterable[NDArray[np.int64]], alleles: int) -> NDArray[np.int64] | None:
    """The two rows of a repeated allele, if there is one. A row is a contig, a position, a hash and a line.

    A long file is searched in several passes over `blocks`, each of which takes a part of the alleles.
    """
    passes = 1 + alleles // _KEYS_AT_ONCE
    for number in range(passes):
        keys = np.concatenate([block[(block[:, 1] + block[:, 2]) % passes == number] for block in blocks])
        keys = keys[np.lexsort((keys[:, 2], place_keys(keys[:, 0], keys[:, 1])))]
        repeats = np.flatnonzero((keys[1:, :3] == keys[:-1, :3]).all(axis=1))
        if len(repeats):
            first = repeats[keys[repeats + 1, 3].argmin()]
            return keys[first : first + 2]
    return None
