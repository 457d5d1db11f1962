"""Opens a sink for each output that was asked for."""

from __future__ import annotations

from ebcore.outputs.calls import Calls, Outcome
from ebcore.outputs.destinations import Destinations
from ebcore.outputs.sink import Sink, WholeSink
from ebcore.outputs.summary import as_json, summarise
from ebcore.outputs.tables import SyncSink, TableSink
from ebcore.outputs.vcf import VcfSink


def open_sinks(outcome: Outcome, destinations: Destinations) -> list[Sink[Calls]]:
    asked = destinations.by_option
    sinks: list[Sink[Calls]] = [VcfSink(outcome, destinations)] if "output" in asked else []
    for option, sink in (("table", TableSink), ("sync", SyncSink)):
        if option in asked:
            sinks.append(sink(outcome, asked[option]))
    if "summary" in asked:
        sinks.append(WholeSink(asked["summary"], lambda: as_json(summarise(outcome))))
    if "report" in asked:
        from ebcore.outputs.report.sink import ReportSink  # matplotlib is slow to import

        sinks.append(ReportSink(outcome, asked["report"]))
    return sinks
