"""Keeps a bounded number of alleles as they pass, and writes the report at the end."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcore.outputs.comparison.outcome import BEST_ALLELES, Compared, ComparisonOutcome
from ebcore.outputs.destinations import Destination
from ebcore.outputs.report.comparison.content import compose
from ebcore.outputs.report.comparison.regression import BestAllele
from ebcore.outputs.report.writing import write_report

_MAX_POINTS = 30_000  # of the highest scores, and as many from all along the input


class ComparisonReportSink:
    def __init__(self, outcome: ComparisonOutcome, destination: Destination) -> None:
        self._outcome, self._destination = outcome, destination
        self._stride, self._seen = -(-outcome.tested // _MAX_POINTS), 0
        places = [("contig", "i8"), ("position", "i8")]
        values = [("frequency", "f4", (len(outcome.groups) or 1,)), ("effect", "f4", (3,))]
        self._point = np.dtype([*places, ("score", "f4"), ("rank", "u2"), *values])
        self._highest, self._spread = np.zeros(0, self._point), [np.zeros(0, self._point)]
        self._best: list[BestAllele] = []

    def prepare(self, block: Compared) -> tuple[NDArray[Any], list[BestAllele]]:
        points = np.empty(len(block.rank), self._point)
        for name in self._point.names or ():
            points[name] = getattr(block, name)
        return points, [BestAllele(points[row].copy(), frequencies) for row, frequencies in block.best.items()]

    def add(self, prepared: tuple[NDArray[Any], list[BestAllele]]) -> None:
        points, best = prepared
        is_spread = (self._seen + np.arange(len(points))) % self._stride == 0
        self._seen += len(points)
        self._spread.append(points[is_spread])
        points = np.concatenate([self._highest, points[~is_spread]])
        self._highest = points[np.argsort(-np.abs(points["score"]), kind="stable")[:_MAX_POINTS]]
        self._best = sorted(self._best + best, key=lambda own: (own.point["rank"], -abs(own.point["score"])))
        del self._best[BEST_ALLELES:]

    def finish(self) -> None:
        points = np.concatenate([self._highest, *self._spread])
        write_report(compose(self._outcome, points, self._best), self._destination)
