"""Keeps a bounded number of alleles as they pass, and writes the report at the end."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcore.outputs.comparison.outcome import Compared, ComparisonOutcome
from ebcore.outputs.destinations import Destination
from ebcore.outputs.report.comparison.content import compose
from ebcore.outputs.report.writing import write_report

_MAX_POINTS = 30_000  # of the highest scores, and as many from all along the input
_POINT = np.dtype([("contig", "i8"), ("position", "i8"), ("score", "f4"), ("rank", "u2"), ("frequency", "f4", 2)])


class ComparisonReportSink:
    def __init__(self, outcome: ComparisonOutcome, destination: Destination) -> None:
        self._outcome, self._destination = outcome, destination
        self._stride, self._seen = -(-outcome.tested // _MAX_POINTS), 0
        self._highest, self._spread = np.zeros(0, _POINT), [np.zeros(0, _POINT)]

    def prepare(self, block: Compared) -> NDArray[Any]:
        points = np.empty(len(block.rank), _POINT)
        for name in _POINT.names or ():
            points[name] = getattr(block, name)
        return points

    def add(self, prepared: NDArray[Any]) -> None:
        is_spread = (self._seen + np.arange(len(prepared))) % self._stride == 0
        self._seen += len(prepared)
        self._spread.append(prepared[is_spread])
        points = np.concatenate([self._highest, prepared[~is_spread]])
        self._highest = points[np.argsort(-np.abs(points["score"]), kind="stable")[:_MAX_POINTS]]

    def finish(self) -> None:
        write_report(compose(self._outcome, np.concatenate([self._highest, *self._spread])), self._destination)
