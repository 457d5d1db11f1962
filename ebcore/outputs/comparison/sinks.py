"""The outputs of `ebcore compare`."""

from __future__ import annotations

from functools import partial

import numpy as np

from ebcore.outputs.comparison._rows import table_rows
from ebcore.outputs.comparison.genes import gene_table
from ebcore.outputs.comparison.outcome import Compared, ComparisonOutcome
from ebcore.outputs.comparison.summary import peaks_of, summarise
from ebcore.outputs.destinations import Destination
from ebcore.outputs.sinks import Sink, SinkFactories, TextSink, WholeSink, no_rows
from ebcore.outputs.summary import as_json
from ebcore.outputs.tables import as_cell
from ebcore.stats.ranking import SCORES

GROUP_COLUMNS = (
    *("contig", "position", "ref", "alt", "depth_a", "depth_b", "frequency_a", "frequency_b"),
    *("difference", "difference_low", "difference_high", "lfdr", "qvalue", "called", "higher_in"),
)
REGRESSION_COLUMNS = (
    *("contig", "position", "ref", "alt", "depth", "frequency"),
    *("effect", "effect_low", "effect_high", "lfdr", "qvalue", "called"),
)


def _peaks_sink(outcome: ComparisonOutcome, destination: Destination) -> Sink[Compared]:
    return WholeSink(destination, lambda: _peaks_as_bed(outcome))


def _gene_sink(outcome: ComparisonOutcome, destination: Destination) -> Sink[Compared]:
    assert outcome.genes, "the options have checked that"
    return TextSink(destination, gene_table(outcome.genes, outcome.options.test.fdr), no_rows)


def _summary_sink(outcome: ComparisonOutcome, destination: Destination) -> Sink[Compared]:
    return WholeSink(destination, lambda: as_json(summarise(outcome)))


def _report_sink(outcome: ComparisonOutcome, destination: Destination) -> Sink[Compared]:
    from ebcore.outputs.report.comparison.sink import ComparisonReportSink  # as for `call`, only on request

    return ComparisonReportSink(outcome, destination)


def _table_sink(outcome: ComparisonOutcome, destination: Destination) -> TextSink[Compared]:
    names = [as_cell(name) for name in (*outcome.contigs, *outcome.groups)]
    format_rows = partial(
        table_rows,
        names=b"".join(names),
        name_ends=np.cumsum([0, *map(len, names)], dtype=np.int64),
        scores=SCORES,
        qvalues=np.ascontiguousarray(outcome.qvalues),
        is_called=outcome.is_called.astype(np.uint8),
    )
    columns = GROUP_COLUMNS if outcome.groups else REGRESSION_COLUMNS
    return TextSink(destination, "\t".join(columns).encode() + b"\n", format_rows)


def _peaks_as_bed(outcome: ComparisonOutcome) -> bytes:
    """ENCODE's narrowPeak, which genome browsers draw with the summit."""
    return "".join(
        f"{peak['contig']}\t{peak['start']}\t{peak['end']}\tpeak{number}\t{min(round(100 * peak['score']), 1000)}\t.\t"
        f"{peak['score']:.2f}\t{-np.log10(max(peak['pvalue'], 1e-300)):.2f}\t-1\t{peak['summit'] - 1 - peak['start']}\n"
        for number, peak in enumerate(peaks_of(outcome), 1)
    ).encode()


COMPARISON_SINKS: SinkFactories = {
    "output": _table_sink,
    "peaks": _peaks_sink,
    "gene_table": _gene_sink,
    "summary": _summary_sink,
    "report": _report_sink,
}
