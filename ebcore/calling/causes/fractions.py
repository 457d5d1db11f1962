"""Runs a kernel of changed molecules over a table of alleles."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ebcore.calling._reads import Reads
from ebcore.calling._sizes import COMPONENTS
from ebcore.calling.alleles import Alleles
from ebcore.calling.causes._fractions import FractionModel
from ebcore.stats.arrays import Floats, Singles

_SMALLEST_SINGLE = 1e-35  # subnormal floats are slow, and too small to matter


def likelihoods_of(alleles: Alleles, kernel: Callable[[Reads], FractionModel]) -> tuple[Floats, Floats]:
    """Alleles x components, and the log of each row's scale."""
    components, log_scale = np.empty((len(alleles), COMPONENTS)), np.empty(len(alleles))
    alleles.in_parts(lambda reads, rows: kernel(reads).fill(components[rows], log_scale[rows]))
    return components, log_scale


def narrowed(values: Floats) -> Singles:
    return np.multiply(values, values >= _SMALLEST_SINGLE, out=np.empty(values.shape, np.float32), casting="same_kind")
