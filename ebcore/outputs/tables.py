"""Writes the calls as a tidy table, and the called SNVs as a sync file."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from functools import partial
from typing import Any

from numpy.typing import NDArray

from ebcore.alleles.block import Coverage
from ebcore.outputs._block import BlockView
from ebcore.outputs._tables import sync_rows, table_rows
from ebcore.outputs.destinations import Destination
from ebcore.outputs.outcome import CallBlock, Outcome
from ebcore.outputs.sinks import TextSink
from ebcore.wording import printable

COLUMNS = (
    *("contig", "position", "ref", "alt", "kind", "lfdr", "qvalue"),
    *("pool", "depth", "ref_reads", "alt_reads", "frequency", "frequency_low", "frequency_high", "carriers"),
    "filter",
)


def table_sink(outcome: Outcome, destination: Destination) -> TextSink[CallBlock]:
    contigs, pools = [as_cell(name) for name in outcome.contigs], [as_cell(pool.name) for pool in outcome.pools]
    format_rows = partial(_table_rows, contigs, pools, outcome.caller.gives_lfdr)
    return TextSink(destination, "\t".join(COLUMNS).encode() + b"\n", format_rows)


def _table_rows(contigs: list[bytes], pools: list[bytes], has_lfdr: bool, block: CallBlock) -> bytes:
    return table_rows(BlockView(block.records.called_or_force_called(), contigs), pools, has_lfdr)


def sync_sink(outcome: Outcome, destination: Destination) -> TextSink[CallBlock]:
    """Without a header, which PoPoolation2 and poolfstat cannot read."""
    return TextSink(destination, b"", partial(_sync_rows, [name.encode() for name in outcome.contigs]))


def _sync_rows(contigs: list[bytes], block: CallBlock) -> bytes:
    called = block.alleles.called()
    snvs = called[called.table.alleles["length"] == 0]
    return sync_rows(BlockView(snvs, contigs), block.coverage or Coverage.of_snvs(snvs.table), contigs)


def as_cell(name: str) -> bytes:
    """A cell that no spreadsheet runs as a formula, and that R and pandas read as one field."""
    if re.match(r"\s*[=+\-@]", name):
        name = "'" + name
    if re.search(r"[\"'#,;]", name):
        name = '"' + name.replace('"', '""') + '"'
    return name.encode()


def as_text(columns: Mapping[str, NDArray[Any]], with_header: bool = False) -> bytes:
    """The rows of a table that is small enough for Python to format."""
    cells = [_cells(values) for values in columns.values()]
    rows = [list(columns)] if with_header else []
    return "".join("\t".join(row) + "\n" for row in [*rows, *zip(*cells, strict=True)]).encode()


def _cells(values: NDArray[Any]) -> list[str]:
    if values.dtype.kind == "f":
        return [f"{value:.5g}" if math.isfinite(value) else "NA" for value in values.tolist()]
    if values.dtype.kind in "biu":
        return [str(int(value)) for value in values.tolist()]
    spelt = {text: as_cell(printable(text)).decode() for text in set(values.tolist())}
    return [spelt[text] for text in values.tolist()]
