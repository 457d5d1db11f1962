"""How depth is spread over the sites of a run, and so how much an unusual depth means."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ebcore.alleles.table import KINDS
from ebcore.stats.arrays import Classes, Floats

_STEP = 0.025  # of the grid, in the log of the depth
_BLUR = 0.1  # the standard deviation by which it is smoothed: a sample of a few thousand sites allows no less
_FLAT_FRACTION = 0.02  # of the sites are taken to have any depth at all, so that none is ever ruled out
_MAX_LOG = 25.0


@dataclass(frozen=True)
class DepthSpread:
    """Kinds differ: an indel's reads must span it, while an SNV's must pass the cut-off of quality."""

    density: Floats  # of log(1 + depth): kinds x the grid

    @classmethod
    def of(cls, depth: Floats, kind: Classes, stands_for: Floats) -> DepthSpread:
        return cls(np.array([_density(depth[kind == own], stands_for[kind == own]) for own in KINDS]))

    def at(self, kind: Classes, depth: Floats) -> Floats:
        return self.density[kind, _places(depth)]

    def top_between(self, kind: Classes, least: float, most: Floats) -> Floats:
        """The highest density in that range of depths; 0 if it is empty."""
        is_within = np.arange(self.density.shape[1]) >= _places(np.array(least))
        return np.maximum.accumulate(self.density * is_within, axis=1)[kind, _places(most)]


def _density(depth: Floats, stands_for: Floats) -> Floats:
    counts = np.bincount(_places(depth), stands_for, round(_MAX_LOG / _STEP) + 1)
    blur = np.exp(-0.5 * (np.arange(-4 * _BLUR, 4 * _BLUR + _STEP / 2, _STEP) / _BLUR) ** 2)
    smooth = np.convolve(counts, blur, "same")
    return smooth / max(smooth.sum(), 1e-300) + _FLAT_FRACTION / len(smooth)


def _places(depth: Floats) -> np.ndarray:
    return np.rint(np.minimum(np.log1p(depth), _MAX_LOG) / _STEP).astype(np.intp)
