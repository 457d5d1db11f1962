"""What the first pass leaves: for each ploidy group its totals and a sample; and the blocks of candidates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ebcore.alleles.chunk_summary import ChunkSummary, ScanSettings, Totals
from ebcore.alleles.sample import Sample, sample_quota
from ebcore.alleles.window_depths import DepthTally
from ebcore.calling.controls import MIN_SAMPLED_APART
from ebcore.calling.ploidy_groups import PloidyGroup
from ebcore.calling.protocol import Model
from ebcore.errors import OptionError
from ebcore.inputs.fasta import Reference
from ebcore.inputs.known_sites import Sites
from ebcore.inputs.primers import Primers
from ebcore.inputs.regions import Regions, read_regions
from ebcore.inputs.windows import ListedWindows, Tiles
from ebcore.options.commands import ReadingCommand
from ebcore.options.groups import RecordOptions, WindowOptions
from ebcore.pipeline.block_store import BlockStore
from ebcore.pipeline.run import Run


@dataclass(frozen=True)
class WantedDepths:
    """Of each window. The last two are those of `DepthTally`."""

    windows: WindowOptions
    pairs: bool
    pairs_by_window: bool

    def tally(self, reference: Reference | None) -> DepthTally:
        path, lengths = self.windows.windows, reference.lengths if reference else None
        windows = Tiles(self.windows.window) if path is None else ListedWindows(path, lengths)
        return DepthTally(windows, self.pairs, self.pairs_by_window)


@dataclass(frozen=True)
class Wanted:
    """What the later passes need the first to keep."""

    model: Model
    indels: bool
    records: RecordOptions
    all_sites: bool  # the depths of every covered site
    depths: WantedDepths | None = None


class Counted:
    def __init__(
        self,
        wanted: Wanted,
        ploidy_groups: list[PloidyGroup],
        candidates: BlockStore,
        reference: Reference | None,
        shows_indels: bool = True,
        primers: Primers | None = None,
    ) -> None:
        wanted.model.check_design([group.roles for group in ploidy_groups])
        self._wanted, self._cores = wanted, primers.cores if primers else None
        self.ploidy_groups, self.candidates = ploidy_groups, candidates
        self.depth_tally = wanted.depths.tally(reference) if wanted.depths else None
        self.calls_indels = wanted.indels and wanted.model.calls_indels and shows_indels
        self._numbers = {name: number for number, group in enumerate(ploidy_groups) for name in group.contigs}
        pools = len(ploidy_groups[0].haploids)
        self.samples = [Sample(pools, sample_quota(pools, wanted.model.sample_scale)) for _ in ploidy_groups]
        self.totals_by_group = [Totals.zeros(pools, len(primers.cores) if primers else 0) for _ in ploidy_groups]

    @property
    def totals(self) -> Totals:
        return sum(self.totals_by_group[1:], self.totals_by_group[0])

    def ploidy_group_of(self, contig: str) -> int:
        return self._numbers.get(contig, 0)

    def scan_settings(self, number: int) -> ScanSettings:
        """For the next chunk of a ploidy group."""
        group, sample = self.ploidy_groups[number], self.samples[number]
        return ScanSettings(
            carrier_fraction=np.array([1 / size if size else 0.0 for size in group.haploids]),
            is_control=group.roles.is_control,
            control_fraction=MIN_SAMPLED_APART,
            quota=sample.quota,
            ceiling=sample.ceiling,
            indels=self.calls_indels,
            keep_weak=self._wanted.model.scores_weak_alleles,
            cores=self._cores,
            ploidy_group=number,
            all_sites=self._wanted.all_sites,
            each_pool=self.depth_tally is not None,
        )

    def add(self, summary: ChunkSummary) -> None:
        self.totals_by_group[summary.ploidy_group] += summary.totals
        self.samples[summary.ploidy_group].add(summary.sample)


def open_reference(run: Run, options: ReadingCommand) -> tuple[Reference | None, Regions]:
    path = options.inputs.reference
    reference = None if path is None else run.own(Reference(path, run.scratch))
    regions = options.regions
    return reference, read_regions(regions.regions, regions.regions_file, reference.lengths if reference else None)


def open_sites(run: Run, wanted: Wanted, reference: Reference | None, regions: Regions, indels: bool) -> Sites | None:
    """The alleles of --sites. `indels` if the input can show any."""
    if wanted.records.sites is None:
        return None
    if reference is None:
        raise OptionError("--sites needs the reference, to check and left-align its alleles. Give the FASTA with -f.")
    run.progress.start("sorting the known sites", measured=False)
    return run.own(Sites(wanted.records.sites, reference, regions, indels, run.scratch))
