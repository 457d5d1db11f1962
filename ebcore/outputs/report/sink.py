"""Tallies the calls as they pass, and writes the report at the end."""

from __future__ import annotations

from functools import partial

from ebcore.outputs.calls import CallBlock, Outcome
from ebcore.outputs.destinations import Destination
from ebcore.outputs.report.content import compose
from ebcore.outputs.report.tallies import Brief, Tallies
from ebcore.outputs.report.writing import write_report


class ReportSink:
    def __init__(self, outcome: Outcome, destination: Destination) -> None:
        self._outcome, self._destination = outcome, destination
        self._tallies = Tallies(outcome.pools, outcome.caller.gives_lfdr)
        self.prepare = partial(_brief, Tallies(outcome.pools, outcome.caller.gives_lfdr))

    def add(self, prepared: Brief) -> None:
        self._tallies.add(prepared)

    def finish(self) -> None:
        write_report(compose(self._outcome, self._tallies), self._destination)


def _brief(tallies: Tallies, block: CallBlock) -> Brief:
    return tallies.brief(block.alleles.called())
