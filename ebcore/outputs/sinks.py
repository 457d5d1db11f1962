"""Opens a sink for each output that was asked for."""

from __future__ import annotations

from ebcore.outputs.calls import CallBlock, Outcome
from ebcore.outputs.destinations import Destinations
from ebcore.outputs.sink import Sink, WholeSink
from ebcore.outputs.summary import as_json, summarise
from ebcore.outputs.tables import sync_sink, table_sink
from ebcore.outputs.vcf import VcfSink


def open_sinks(outcome: Outcome, destinations: Destinations, packs_apart: bool) -> list[Sink[CallBlock]]:
    asked = destinations.by_option
    sinks: list[Sink[CallBlock]] = [VcfSink(outcome, destinations, packs_apart)] if "output" in asked else []
    for option, sink in (("table", table_sink), ("sync", sync_sink)):
        if option in asked:
            sinks.append(sink(outcome, asked[option], packs_apart))
    if "summary" in asked:
        sinks.append(WholeSink(asked["summary"], lambda: as_json(summarise(outcome))))
    if "report" in asked:
        from ebcore.outputs.report.sink import ReportSink  # matplotlib is slow to import

        sinks.append(ReportSink(outcome, asked["report"]))
    return sinks
