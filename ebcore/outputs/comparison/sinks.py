"""Writes a comparison's table, peaks and summary, and opens a sink for each output that was asked for."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ebcore.outputs.comparison._rows import table_rows
from ebcore.outputs.comparison.outcome import Compared, ComparisonOutcome
from ebcore.outputs.destinations import Destination, Destinations
from ebcore.outputs.sink import Sink, WholeSink
from ebcore.outputs.streams import TextSink
from ebcore.outputs.summary import as_json, call_counts_of, listed_settings
from ebcore.outputs.tables import as_cell
from ebcore.stats.ranking import SCORES
from ebcore.version import __version__

_FORMAT_VERSION = 1  # under the same rule as that of `call`
COLUMNS = (
    *("contig", "position", "ref", "alt", "depth_a", "depth_b", "frequency_a", "frequency_b"),
    *("difference", "difference_low", "difference_high", "lfdr", "qvalue", "called", "higher_in"),
)


def open_sinks(outcome: ComparisonOutcome, destinations: Destinations) -> list[Sink[Compared]]:
    asked = destinations.by_option
    sinks: list[Sink[Compared]] = [_table_sink(outcome, asked["output"])] if "output" in asked else []
    if "peaks" in asked:
        sinks.append(WholeSink(asked["peaks"], lambda: _peaks_as_bed(outcome)))
    if "summary" in asked:
        sinks.append(WholeSink(asked["summary"], lambda: as_json(summarise(outcome))))
    if "report" in asked:
        from ebcore.outputs.report.comparison.sink import ComparisonReportSink  # matplotlib is slow to import

        sinks.append(ComparisonReportSink(outcome, asked["report"]))
    return sinks


def _table_sink(outcome: ComparisonOutcome, destination: Destination) -> TextSink[Compared]:
    names = [as_cell(name) for name in (*outcome.groups, *outcome.contigs)]
    format_rows = partial(
        table_rows,
        names=b"".join(names),
        name_ends=np.cumsum([0, *map(len, names)], dtype=np.int64),
        scores=SCORES,
        qvalues=np.ascontiguousarray(outcome.qvalues),
        is_called=outcome.is_called.astype(np.uint8),
    )
    return TextSink(destination, "\t".join(COLUMNS).encode() + b"\n", format_rows)


def peaks_of(outcome: ComparisonOutcome) -> list[dict[str, Any]]:
    return [
        vars(peak) | {"contig": outcome.contigs[peak.contig]} for peak in (outcome.scan.peaks if outcome.scan else ())
    ]


def _peaks_as_bed(outcome: ComparisonOutcome) -> bytes:
    """ENCODE's narrowPeak, which genome browsers draw with the summit."""
    return "".join(
        f"{peak['contig']}\t{peak['start']}\t{peak['end']}\tpeak{number}\t{min(round(100 * peak['score']), 1000)}\t.\t"
        f"{peak['score']:.2f}\t{-np.log10(max(peak['pvalue'], 1e-300)):.2f}\t-1\t{peak['summit'] - 1 - peak['start']}\n"
        for number, peak in enumerate(peaks_of(outcome), 1)
    ).encode()


def summarise(outcome: ComparisonOutcome) -> dict[str, Any]:
    comparer, fit = outcome.comparer, outcome.comparer.fit
    return {
        "format_version": _FORMAT_VERSION,
        "ebcore_version": __version__,
        "command": outcome.options.command(),
        "settings": listed_settings(outcome.options.settings()),
        "input_format": outcome.input_format,
        "groups": list(outcome.groups),
        "paired": fit.design.is_paired,
        "alleles": {
            "tested": outcome.tested,
            **call_counts_of(outcome.called, outcome.expected_false),
            "untested": vars(outcome.untested),
        },
        "trust": {"level_holds": not comparer.doubts, "doubts": list(comparer.doubts)},
        "fit": {
            "null": outcome.options.null,
            "background": fit.learnt_background,
            "inflation": _number(comparer.inflation),
            "share_differing": float(fit.prior[:, 1:].sum()),
            "share_noisy": float(fit.prior[1:].sum()),
        },
        "pools": [
            {
                "name": pool.name,
                "group": pool.group,
                "pair": pool.pair or None,
                "haploids": pool.haploids,
                "libraries": list(pool.libraries),
                "effective_haploids": _number(size),
                "mean_depth": _number(depth),
                "sits_with_other_group": number in comparer.misplaced,
                "copy_of": outcome.pools[comparer.copies[number]].name if number in comparer.copies else None,
            }
            for number, (pool, size, depth) in enumerate(
                zip(outcome.pools, fit.effective_sizes(), outcome.mean_depths, strict=True)
            )
        ],
        "fst": [[_number(value) for value in row] for row in outcome.fst],
        "windows": outcome.scan and {"threshold": outcome.scan.threshold, "peaks": peaks_of(outcome)},
        "warnings": list(outcome.warnings),
    }


def _number(value: float) -> float | None:
    """To seven digits, since the last ones of a matrix product differ between processors."""
    return float(f"{value:.7g}") if np.isfinite(value) else None
