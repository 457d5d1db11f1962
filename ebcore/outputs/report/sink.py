"""Tallies the calls as they pass, and writes the report at the end."""

from __future__ import annotations

from ebcore.outputs.calls import Calls, Outcome
from ebcore.outputs.destinations import Destination
from ebcore.outputs.report.content import compose
from ebcore.outputs.report.html import render_html
from ebcore.outputs.report.pdf import render_pdf
from ebcore.outputs.report.style import report_style
from ebcore.outputs.report.tallies import Brief, Tallies


class ReportSink:
    def __init__(self, outcome: Outcome, destination: Destination) -> None:
        self._outcome, self._destination = outcome, destination
        self._tallies = Tallies(outcome.pools, outcome.caller.gives_lfdr)

    def prepare(self, calls: Calls) -> Brief:
        return self._tallies.brief(calls.called())

    def add(self, prepared: Brief) -> None:
        self._tallies.add(prepared)

    def finish(self) -> None:
        report = compose(self._outcome, self._tallies)
        render = render_pdf if self._destination.name.lower().endswith(".pdf") else render_html
        with report_style():
            content = render(report)
        self._destination.write(content)
