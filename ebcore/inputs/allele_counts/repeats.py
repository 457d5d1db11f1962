"""Finds an allele that comes twice in a file of any length and order."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

_KEYS_AT_ONCE = 1 << 21  # 64 MB


def first_repeat(blocks: Iterable[NDArray[np.int64]], alleles: int) -> NDArray[np.int64] | None:
    """The two rows of a repeated allele, if there is one. A row is a contig, a position, a hash and a line.

    A long file is searched in several passes over `blocks`, each of which takes a part of the alleles.
    """
    passes = 1 + alleles // _KEYS_AT_ONCE
    if alleles:
        for number in range(passes):
            keys = np.concatenate([block[(block[:, 1] + block[:, 2]) % passes == number] for block in blocks])
            keys = keys[np.lexsort((keys[:, 2], keys[:, 0] << 32 | keys[:, 1]))]
            repeats = np.flatnonzero((keys[1:, :3] == keys[:-1, :3]).all(axis=1))
            if len(repeats):
                first = repeats[keys[repeats + 1, 3].argmin()]
                return keys[first : first + 2]
    return None
