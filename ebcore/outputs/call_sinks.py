"""The outputs of `ebcore call`."""

from __future__ import annotations

from ebcore.outputs.destinations import Destination
from ebcore.outputs.outcome import CallBlock, Outcome
from ebcore.outputs.sinks import Sink, SinkFactories, WholeSink
from ebcore.outputs.summary import as_json, summarise
from ebcore.outputs.tables import sync_sink, table_sink
from ebcore.outputs.vcf import VcfSink


def _summary_sink(outcome: Outcome, destination: Destination) -> Sink[CallBlock]:
    return WholeSink(destination, lambda: as_json(summarise(outcome)))


def _report_sink(outcome: Outcome, destination: Destination) -> Sink[CallBlock]:
    from ebcore.outputs.report.sink import ReportSink  # matplotlib writes a cache of fonts, so load it only on request

    return ReportSink(outcome, destination)


CALL_SINKS: SinkFactories = {
    "output": VcfSink,
    "table": table_sink,
    "sync": sync_sink,
    "summary": _summary_sink,
    "report": _report_sink,
}
