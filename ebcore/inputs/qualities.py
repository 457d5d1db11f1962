"""The lowest base quality that counts in a file. The default would thin noisy reads down to a few."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ebcore.options.groups import ReadFilters

_NO_CALL = 2  # up to this quality, a sequencer says that it could not read the base at all
_MAX_DROPPED, _THEN_DROPPED = 1 / 3, 0.1  # of the other bases: by the default, and by the cut-off that replaces it
_MIN_BASES = 1000


def cutoff_for(qualities: NDArray[np.uint8], asked: int) -> int:
    """`qualities` are those of the file's first reads. Any cut-off but the default is the user's, and is kept."""
    called = qualities[qualities > _NO_CALL]
    if asked != ReadFilters.min_baseq or len(called) < _MIN_BASES or np.mean(called < asked) <= _MAX_DROPPED:
        return asked
    return int(np.quantile(called, _THEN_DROPPED, method="lower"))
