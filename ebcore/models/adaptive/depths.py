"""How depth is spread over the sites of a run, and so how much an unusual depth means."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ebcore.models.arrays import Floats

_STEP = 0.025  # of the grid, in the log of the depth
_BLUR = 0.1  # the standard deviation by which it is smoothed: a sample of a few thousand sites allows no less
_FLAT_SHARE = 0.02  # of the sites are taken to have any depth at all, so that none is ever ruled out
_HIGHEST_LOG = 25.0


@dataclass(frozen=True)
class DepthSpread:
    density: Floats  # of log(1 + depth), on the grid

    @classmethod
    def of(cls, depth: Floats, stands_for: Floats) -> DepthSpread:
        counts = np.bincount(_places(depth), stands_for, round(_HIGHEST_LOG / _STEP) + 1)
        blur = np.exp(-0.5 * (np.arange(-4 * _BLUR, 4 * _BLUR + _STEP / 2, _STEP) / _BLUR) ** 2)
        smooth = np.convolve(counts, blur, "same")
        return cls(smooth / max(smooth.sum(), 1e-300) + _FLAT_SHARE / len(smooth))

    def ratio(self, depth: Floats, against: Floats) -> Floats:
        """How much commoner sites of one depth are than sites of another."""
        return self.density[_places(depth)] / self.density[_places(against)]


def _places(depth: Floats) -> np.ndarray:
    return np.rint(np.minimum(np.log1p(depth), _HIGHEST_LOG) / _STEP).astype(np.intp)
