"""Writes the calls as a tidy table, and the called SNVs as a sync file."""

from __future__ import annotations

import re

from ebcore.outputs._block import Block
from ebcore.outputs._tables import sync_rows, table_rows
from ebcore.outputs.calls import Calls, Outcome
from ebcore.outputs.destinations import Destination
from ebcore.outputs.streams import TextStream

COLUMNS = (
    *("contig", "position", "ref", "alt", "kind", "lfdr", "qvalue"),
    *("pool", "depth", "ref_reads", "alt_reads", "frequency", "frequency_low", "frequency_high", "carriers"),
)


class TableSink(TextStream):
    def __init__(self, outcome: Outcome, destination: Destination) -> None:
        super().__init__(destination, "\t".join(COLUMNS).encode() + b"\n")
        self._contigs = [as_cell(name) for name in outcome.contigs]
        self._pools = [as_cell(pool.name) for pool in outcome.pools]
        self._has_lfdr = outcome.caller.gives_lfdr

    def prepare(self, calls: Calls) -> bytes:
        return table_rows(Block(calls.called(), self._contigs), self._pools, self._has_lfdr)


class SyncSink(TextStream):
    """Without a header, which PoPoolation2 and poolfstat cannot read."""

    def __init__(self, outcome: Outcome, destination: Destination) -> None:
        super().__init__(destination, b"")
        self._contigs = [name.encode() for name in outcome.contigs]

    def prepare(self, calls: Calls) -> bytes:
        called = calls.called()
        return sync_rows(Block(called[called.table.alleles["length"] == 0], self._contigs))


def as_cell(name: str) -> bytes:
    """A cell that no spreadsheet runs as a formula, and that R and pandas read as one field."""
    if re.match(r"\s*[=+\-@]", name):
        name = "'" + name
    if re.search(r"[\"'#,;]", name):
        name = '"' + name.replace('"', '""') + '"'
    return name.encode()
