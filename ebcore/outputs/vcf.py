"""Writes the calls as VCF, compressed VCF or BCF, the last two with an index."""

from __future__ import annotations

import os
from contextlib import closing

import numpy as np
import pysam

from ebcore.inputs.patience import interruptibly
from ebcore.inputs.user_tables.pools import sample_numbers
from ebcore.outputs._block import Block
from ebcore.outputs._vcf import RecordWriter
from ebcore.outputs.calls import Calls, Outcome
from ebcore.outputs.destinations import Destination, Destinations
from ebcore.outputs.streams import TextStream
from ebcore.outputs.vcf_header import vcf_header

_TABIX_REACH = 1 << 29


class VcfSink:
    def __init__(self, outcome: Outcome, destinations: Destinations) -> None:
        self._destinations, self._target = destinations, destinations.by_option["output"]
        self._is_bcf = self._target.name.lower().endswith(".bcf")
        # htslib encodes BCF, from a draft in text.
        self._draft = destinations.add_draft(self._target) if self._is_bcf else self._target
        self._stream = TextStream(self._draft, vcf_header(outcome), compressed=self._is_bcf)
        self._contigs = [name.encode() for name in outcome.contigs]
        self._last_position = 0
        haploids = np.array([pool.haploids or 0 for pool in outcome.pools], np.int64)
        tested = np.array([not pool.control for pool in outcome.pools])
        samples = sample_numbers(outcome.pools)
        self._writer = RecordWriter(
            haploids,
            (tested * haploids if haploids[tested].all() else tested) / np.bincount(samples)[samples],
            has_lfdr=outcome.caller.gives_lfdr,
            has_strands=outcome.input_format != "sync",
            has_genotypes=bool(np.isin(haploids, (1, 2)).any()),
        )

    def prepare(self, calls: Calls) -> tuple[bytes, int]:
        return self._writer.records(Block(calls, self._contigs)), calls.table.alleles["position"].max(initial=0)

    def add(self, prepared: tuple[bytes, int]) -> None:
        self._stream.add(prepared[0])
        self._last_position = max(self._last_position, prepared[1])

    def finish(self) -> None:
        self._stream.finish()
        if self._is_bcf:
            _convert_to_bcf(self._draft, self._target)
        if self._stream.compressed and not self._target.is_direct:
            self._index(csi=self._is_bcf or self._last_position >= _TABIX_REACH - 100)

    def _index(self, csi: bool) -> None:
        index = self._destinations.add(self._target.name + (".csi" if csi else ".tbi"))
        for suffix in (".csi", ".tbi"):  # an old index must never lie beside the new file
            self._destinations.remove_on_commit(self._target.name + suffix)

        def build() -> None:
            try:
                pysam.tabix_index(self._target.path, preset="vcf", index=index.path, csi=csi, force=True)
            finally:
                if not os.path.exists(self._target.path):  # the run was interrupted, and has cleaned up already
                    index.discard()

        with index.writing():
            interruptibly(build)


def _convert_to_bcf(draft: Destination, target: Destination) -> None:
    with (
        target.writing(),
        closing(pysam.VariantFile(draft.path)) as text,
        closing(pysam.VariantFile(target.path, "wb", header=text.header)) as binary,
    ):
        for record in text:
            binary.write(record)
