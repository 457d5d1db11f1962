"""Tallies the calls as they pass, and writes the report at the end."""

from __future__ import annotations

from functools import partial

from ebcore.outputs.destinations import Destination
from ebcore.outputs.outcome import CallBlock, Outcome
from ebcore.outputs.report.content import compose
from ebcore.outputs.report.histograms import CallHistograms, CallPoints
from ebcore.outputs.report.writing import write_report


class ReportSink:
    def __init__(self, outcome: Outcome, destination: Destination) -> None:
        self._outcome, self._destination = outcome, destination
        self._histograms = CallHistograms(outcome.pools, outcome.caller.gives_lfdr)
        self.prepare = partial(_points_of, CallHistograms(outcome.pools, outcome.caller.gives_lfdr))

    def add(self, prepared: CallPoints) -> None:
        self._histograms.add(prepared)

    def finish(self) -> None:
        write_report(compose(self._outcome, self._histograms), self._destination)


def _points_of(histograms: CallHistograms, block: CallBlock) -> CallPoints:
    return histograms.points(block.alleles.called())
