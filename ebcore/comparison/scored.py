"""What the fit of any design says of a table of alleles."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from ebcore.stats.arrays import Floats

Z95 = 1.959964


class Unfit(Exception):
    """The counts or the design allow no comparison. The caller names the input."""


@dataclass(frozen=True)
class Scored:
    """A row for each allele. `depth` and `frequency` have a column for each of two groups, or one for all pools."""

    depth: NDArray[np.int64]
    frequency: Floats
    effect: Floats  # the estimate, and the ends of its 95% interval
    score: Floats  # in standard errors under the null
    lfdr: Floats

    @classmethod
    def joined(cls, parts: Sequence[Scored], rows: NDArray[np.intp], size: int) -> Scored:
        """The rows of the parts, one after another, go to these rows of so many. Any others get NaN, or no depth."""
        columns = []
        for member in fields(cls):
            values = np.concatenate([getattr(part, member.name) for part in parts])
            columns.append(np.full((size, *values.shape[1:]), 0 if member.name == "depth" else np.nan, values.dtype))
            columns[-1][rows] = values
        return cls(*columns)
