"""The results of `call_files` and `call_counts`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles._layout import REF
from ebcore.alleles.table import AlleleTable
from ebcore.calling.protocol import Fit
from ebcore.checks import messages_of
from ebcore.outputs._block import BlockView
from ebcore.outputs.outcome import FILTERS, CallBlock, Calls, Outcome
from ebcore.outputs.summary import summarise
from ebcore.outputs.tables import COLUMNS
from ebcore.results.frames import Collected, data_frame
from ebcore.stats.arrays import Floats
from ebcore.wording import counted

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, eq=False, repr=False)
class CountCalls:
    """One value a row. `lfdr` is NaN for snver and meta, which have p-values instead."""

    called: NDArray[np.bool_]
    lfdr: Floats
    qvalue: Floats
    fit: Fit
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        parts = [f"{k}={v:.3g}" if isinstance(v, float) else f"{k}={v}" for k, v in self.fit.parameters().items()]
        if self.warnings:
            parts.append(f"{len(self.warnings)} in .warnings")
        return f"<CountCalls: {self.called.sum():,} of {len(self.called):,} called; {', '.join(parts)}>"


@dataclass(frozen=True, eq=False, repr=False)
class FileCalls:
    """One row for each called or force-called allele, in the order of the VCF. A second axis has a column for each
    pool.
    """

    contig: NDArray[np.str_]
    position: NDArray[np.int64]  # from 1, as in the VCF
    ref: NDArray[np.str_]
    alt: NDArray[np.str_]
    lfdr: Floats  # NaN for snver and meta
    qvalue: Floats
    depth: NDArray[np.int64]
    ref_reads: NDArray[np.int64]
    alt_reads: NDArray[np.int64]
    frequency: NDArray[np.float32]  # NaN in a pool without reads
    frequency_low: NDArray[np.float32]
    frequency_high: NDArray[np.float32]
    carriers: NDArray[np.int32]  # -1 in a pool without reads, or of unknown size
    pools: tuple[str, ...]
    warnings: tuple[str, ...]
    summary: dict[str, Any]  # what --summary writes
    filter: NDArray[np.str_]  # as in the VCF: "PASS", unless the allele is there only for `sites`

    def __len__(self) -> int:
        return len(self.position)

    def __repr__(self) -> str:
        calls = self.summary["calls"]
        numbers = {"SNV": calls["snv"]["called"], "indel": calls["indel"]["called"], "pool": len(self.pools)}
        snvs, indels, pools = (counted(number, noun) for noun, number in numbers.items())
        parts = [f"{snvs} and {indels} in {pools}"]
        if not self.summary["trust"]["level_holds"]:
            parts.append("the false fraction is in doubt")
        elif calls["all"]["expected_false_share"] is not None:
            parts.append(f"{calls['all']['expected_false_share']:.1%} expected to be false")
        if self.warnings:
            parts.append(f"{len(self.warnings)} in .warnings")
        return f"<FileCalls: {'; '.join(parts)}>"

    def to_pandas(self) -> pandas.DataFrame:
        """As --table: a row for each allele in each pool."""
        growth = np.sign(np.char.str_len(self.alt) - np.char.str_len(self.ref))
        is_mnv = (growth == 0) & (np.char.str_len(self.ref) > 1)
        columns = vars(self) | {
            "kind": np.where(is_mnv, "MNV", np.array(["deletion", "SNV", "insertion"])[growth + 1]),
            "pool": np.tile(np.array(self.pools, object), (len(self), 1)),
            "carriers": np.where(self.carriers < 0, np.nan, self.carriers),
        }
        by_pool = {
            name: columns[name].ravel() if columns[name].ndim == 2 else columns[name].repeat(len(self.pools))
            for name in COLUMNS
        }
        return data_frame(by_pool).astype({"carriers": "Int32"})


class CallArrays(Collected[dict[str, NDArray[Any]]]):
    @staticmethod
    def prepare(block: CallBlock) -> dict[str, NDArray[Any]]:
        return _arrays(block.records.called_or_force_called())

    def result(self, outcome: Outcome) -> FileCalls:
        nothing = AlleleTable.zeros(0, len(outcome.pools))
        no_calls = Calls(
            nothing, np.zeros(0), np.zeros(0), np.zeros(0, np.uint8), outcome.caller.frequencies.estimate(nothing)
        )
        parts = self.blocks or [_arrays(no_calls)]
        arrays = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        arrays["contig"] = np.array(list(outcome.contigs), np.str_)[arrays["contig"]]
        if not outcome.caller.gives_lfdr:
            arrays["lfdr"][:] = np.nan
        names = tuple(pool.name for pool in outcome.pools)
        return FileCalls(**arrays, pools=names, warnings=messages_of(outcome.warnings), summary=summarise(outcome))


def _arrays(calls: Calls) -> dict[str, NDArray[Any]]:
    table, frequency = calls.table, calls.frequencies.frequency
    unnamed = [b""] * (table.alleles["contig"].max(initial=0) + 1)
    texts = np.array(BlockView(calls, unnamed).format_rows().decode().split(), np.str_)
    return {
        "contig": table.alleles["contig"].copy(),
        "position": table.alleles["position"] + 1,
        "ref": texts[0::2],
        "alt": texts[1::2],
        "lfdr": calls.scores,
        "qvalue": calls.qvalues,
        "depth": table.depth.astype(np.int64),
        "ref_reads": table.counts[..., REF].sum(axis=2, dtype=np.int64),
        "alt_reads": table.alt.astype(np.int64),
        "frequency": frequency[..., 0],
        "frequency_low": frequency[..., 1],
        "frequency_high": frequency[..., 2],
        "carriers": calls.frequencies.carriers,
        "filter": np.array(FILTERS)[calls.verdicts],
    }
