"""What the first pass of a run leaves: for each ploidy group totals and a sample, and the blocks of candidates."""

from __future__ import annotations

from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ebcore.alleles.chunk_summary import ChunkSummary, ScanSettings, Totals
from ebcore.alleles.sample import Sample, sample_quota
from ebcore.calling.controls import MIN_SAMPLED_APART
from ebcore.errors import OptionError
from ebcore.inputs.fasta import Reference
from ebcore.inputs.pools import Pool
from ebcore.inputs.primers import Primers
from ebcore.inputs.regions import read_regions
from ebcore.options import Options
from ebcore.pipeline.chunks import Regions
from ebcore.pipeline.contig_sizes import ploidy_groups_of
from ebcore.pipeline.resources import Resources
from ebcore.pipeline.runners import Runner

if TYPE_CHECKING:
    from ebcore.inputs.known_sites import Sites

# The paper's moments are small differences of large sums, so they need a far larger sample.
_PAPER_SAMPLE_SCALE = 100


@dataclass(frozen=True)
class Workspace(Resources):
    options: Options

    def open_reference(self) -> tuple[Reference | None, Regions]:
        options, reference = self.options, None
        if options.reference is not None:
            reference = self.cleanup.enter_context(closing(Reference(options.reference, self.scratch)))
        if not options.regions and options.regions_file is None:
            return reference, {}
        return reference, read_regions(options.regions, options.regions_file, reference.lengths if reference else None)

    def open_sites(self, reference: Reference | None, regions: Regions, indels: bool) -> Sites | None:
        if self.options.sites is None:
            return None
        if reference is None:
            raise OptionError(
                "--sites needs the reference, to check and left-align its alleles. Give the FASTA with -f."
            )
        from ebcore.inputs.known_sites import Sites

        self.progress.start("sorting the known sites", measured=False)
        return self.cleanup.enter_context(closing(Sites(self.options.sites, reference, regions, indels, self.scratch)))


class Counted:
    def __init__(
        self,
        options: Options,
        format: str,
        pools: list[Pool],
        runner: Runner,
        reference: Reference | None,
        primers: Primers | None = None,
    ) -> None:
        """`format` is "alignments", "pileup" or "sync"."""
        self._options, self.format, self.pools, self.runner, self.primers = options, format, pools, runner, primers
        self._is_adaptive = options.model == "adaptive"
        self.indels = options.indels and self._is_adaptive and format != "sync"  # whether they are looked for
        self.ploidy_groups = ploidy_groups_of(options.contig_haploids, pools, reference.lengths if reference else None)
        self._numbers = {name: number for number, own in enumerate(self.ploidy_groups) for name in own.contigs}
        quota = sample_quota(len(pools), 1 if self._is_adaptive else _PAPER_SAMPLE_SCALE)
        self.samples = [Sample(len(pools), quota) for _ in self.ploidy_groups]
        self.own_totals = [Totals.zeros(len(pools), len(primers.cores) if primers else 0) for _ in self.ploidy_groups]
        self.candidates = runner.store()
        self.contigs: dict[str, int | None] = {}  # in the order of their numbers, with lengths
        self.min_baseqs: list[int] = []  # the cut-off that each pool got
        self.warnings: list[str] = []

    @property
    def totals(self) -> Totals:
        return sum(self.own_totals[1:], self.own_totals[0])

    def ploidy_group_of(self, contig: str) -> int:
        return self._numbers.get(contig, 0)

    def scan_settings(self, ploidy_group: int) -> ScanSettings:
        least = np.array([1 / size if size else 0.0 for size in self.ploidy_groups[ploidy_group].haploids])
        sample, cores = self.samples[ploidy_group], self.primers.cores if self.primers else None
        is_control, all_sites = self.ploidy_groups[ploidy_group].roles.is_control, self._options.sync_all_sites
        return ScanSettings(
            least,
            is_control,
            MIN_SAMPLED_APART,
            sample.quota,
            sample.ceiling,
            self.indels,
            not self._is_adaptive,
            cores,
            ploidy_group,
            all_sites,
        )

    def add(self, part: ChunkSummary) -> None:
        self.own_totals[part.ploidy_group] += part.totals
        self.samples[part.ploidy_group].add(part.sample)
