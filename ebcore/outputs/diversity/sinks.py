"""A sink for each output."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from ebcore.outputs.destinations import Destination
from ebcore.outputs.diversity.outcome import DiversityOutcome, MeasuredWindows
from ebcore.outputs.diversity.summary import summarise
from ebcore.outputs.diversity.tables import PAIR_VALUES, POOL_VALUES, Columns, WindowTables, spectrum_columns
from ebcore.outputs.sinks import Sink, SinkFactories, TextSink, WholeSink, no_rows
from ebcore.outputs.summary import as_json
from ebcore.outputs.tables import as_text


def _window_sink(outcome: DiversityOutcome, destination: Destination, of_pairs: bool) -> Sink[MeasuredWindows]:
    tables, has_names = WindowTables(outcome.pool_names, outcome.contigs), outcome.options.windows.windows is not None
    labels, values = (("pool_a", "pool_b"), PAIR_VALUES) if of_pairs else (("pool",), POOL_VALUES)
    header = "\t".join([*labels, "contig", "start", "end", *["name"] * has_names, *values]) + "\n"
    return TextSink(destination, header.encode(), partial(_rows, tables.of_pairs if of_pairs else tables.of_pools))


def _rows(columns_of: Callable[[MeasuredWindows], Columns], windows: MeasuredWindows) -> bytes:
    return as_text(columns_of(windows))


def _spectrum_sink(outcome: DiversityOutcome, destination: Destination) -> Sink[MeasuredWindows]:
    return TextSink(destination, as_text(spectrum_columns(outcome), with_header=True), no_rows)


def _summary_sink(outcome: DiversityOutcome, destination: Destination) -> Sink[MeasuredWindows]:
    return WholeSink(destination, lambda: as_json(summarise(outcome)))


def _report_sink(outcome: DiversityOutcome, destination: Destination) -> Sink[MeasuredWindows]:
    from ebcore.outputs.report.diversity import DiversityReportSink  # as for `call`, only on request

    return DiversityReportSink(outcome, destination)


DIVERSITY_SINKS: SinkFactories = {
    "output": partial(_window_sink, of_pairs=False),
    "pairs": partial(_window_sink, of_pairs=True),
    "spectrum": _spectrum_sink,
    "summary": _summary_sink,
    "report": _report_sink,
}
