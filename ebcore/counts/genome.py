"""Bases as codes, and places in the genome as single numbers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebcore.counts._pileup import UNKNOWN_BASE

BASES = "ACGT"

_BASE_CODES = bytes(BASES.index(letter) if letter in BASES else UNKNOWN_BASE for letter in map(chr, range(256)))


class ForceCalled(NamedTuple):
    """An allele of --sites. The members are those of an `Allele`, in alleles/_layout.pxd."""

    contig: int
    position: int
    length: int
    leading: int
    anchor: int
    bases: bytes  # their codes


def encode_bases(letters: bytes) -> NDArray[np.uint8]:
    """A, C, G and T in either case as 0 to 3, and anything else as UNKNOWN_BASE."""
    return np.frombuffer(letters.upper().translate(_BASE_CODES), np.uint8)


def place_keys(contigs: NDArray[np.integer] | int, positions: NDArray[np.integer] | int) -> NDArray[np.int64]:
    """One number for a contig and a position, in the order of the genome."""
    return (np.asarray(contigs, np.int64) << 32) + positions
