"""Opens a sink for each output that was asked for."""

from __future__ import annotations

from ebcore.outputs.calls import Outcome, Sink
from ebcore.outputs.destinations import Destinations
from ebcore.outputs.summary import SummarySink
from ebcore.outputs.tables import SyncSink, TableSink
from ebcore.outputs.vcf import VcfSink


def open_sinks(outcome: Outcome, destinations: Destinations) -> list[Sink]:
    asked = destinations.by_option
    sinks: list[Sink] = [VcfSink(outcome, destinations)] if "output" in asked else []
    for option, sink in (("table", TableSink), ("sync", SyncSink), ("summary", SummarySink)):
        if option in asked:
            sinks.append(sink(outcome, asked[option]))
    if "report" in asked:
        from ebcore.outputs.report.sink import ReportSink  # matplotlib is slow to import

        sinks.append(ReportSink(outcome, asked["report"]))
    return sinks
