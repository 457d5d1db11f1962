"""Writes the calls as VCF, compressed VCF or BCF, the last two with an index."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import partial

import numpy as np
import pysam

from ebcore.counts._pileup import MARGIN
from ebcore.interrupts import interruptibly
from ebcore.outputs._block import BlockView
from ebcore.outputs._vcf import RecordWriter
from ebcore.outputs.bcf import BcfEncoder
from ebcore.outputs.destinations import Destination
from ebcore.outputs.outcome import CallBlock, Outcome
from ebcore.outputs.sinks import TextSink
from ebcore.outputs.vcf_header import vcf_header

_TABIX_LIMIT = 1 << 29


class _RecordFormatter:
    """Holds what formatting takes, and nothing that cannot be sent to a worker."""

    def __init__(self, outcome: Outcome, encoder: BcfEncoder | None) -> None:
        self._contigs, self._encoder = [name.encode() for name in outcome.contigs], encoder
        self._roles = [(own.roles, np.array([size != 0 for size in own.haploids])) for own in outcome.ploidy_groups]
        self._has_lfdr, self._has_strands = outcome.caller.gives_lfdr, outcome.input_format != "sync"

    def __call__(self, block: CallBlock) -> bytes:
        roles, is_present = self._roles[block.ploidy_group]
        haploids, tested = roles.haploids * is_present, roles.is_tested & is_present
        writer = RecordWriter(
            haploids,
            (tested * haploids if haploids[tested].all() else tested) / np.bincount(roles.sample)[roles.sample],
            has_lfdr=self._has_lfdr,
            has_strands=self._has_strands,
            has_genotypes=bool(np.isin(haploids, (1, 2)).any()),
        )
        text = writer.records(BlockView(block.records, self._contigs))
        if not self._encoder:
            return text
        return self._encoder.records(text, [self._contigs[n] for n in np.unique(block.records.table.alleles["contig"])])


def _with_last_position(format_rows: Callable[[CallBlock], bytes], block: CallBlock) -> tuple[bytes, int]:
    return format_rows(block), int(block.records.table.alleles["position"].max(initial=0))


class VcfSink:
    def __init__(self, outcome: Outcome, destination: Destination) -> None:
        self._target = destination
        self._is_bcf, self._last_position = self._target.name.lower().endswith(".bcf"), 0
        header = vcf_header(outcome)
        encoder = BcfEncoder(header) if self._is_bcf else None
        formatter = _RecordFormatter(outcome, encoder)
        self._stream = TextSink(self._target, encoder.header if encoder else header, formatter, self._is_bcf)
        self.prepare = partial(_with_last_position, self._stream.prepare)

    def add(self, prepared: tuple[bytes, int]) -> None:
        self._stream.add(prepared[0])
        self._last_position = max(self._last_position, prepared[1])

    def finish(self) -> None:
        self._stream.finish()
        if self._stream.compressed and not self._target.is_direct:
            self._index(csi=self._is_bcf or self._last_position >= _TABIX_LIMIT - MARGIN)

    def _index(self, csi: bool) -> None:
        index = self._target.add_index(".csi" if csi else ".tbi")

        def build() -> None:
            try:
                pysam.tabix_index(self._target.path, preset="vcf", index=index.path, csi=csi, force=True)
            finally:
                if not os.path.exists(self._target.path):  # the run was interrupted, and has cleaned up already
                    index.discard()

        with index.writing():
            interruptibly(build)
