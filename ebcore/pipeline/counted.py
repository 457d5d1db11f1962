"""What the first pass of a run leaves: for each compartment totals and a sample, and the blocks of candidates."""

from __future__ import annotations

from contextlib import closing
from typing import TYPE_CHECKING

import numpy as np

from ebcore.alleles.digest import Digest, Screen, Totals
from ebcore.alleles.sample import Sample, sample_quota
from ebcore.errors import OptionError
from ebcore.inputs.reference.fasta import Reference
from ebcore.inputs.user_tables.pools import Pool
from ebcore.inputs.user_tables.primers import Primers
from ebcore.inputs.user_tables.regions import read_regions
from ebcore.options import Options
from ebcore.pipeline.contig_sizes import compartments_of
from ebcore.pipeline.crew import Crew
from ebcore.pipeline.plan import Regions
from ebcore.pipeline.resources import Resources
from ebcore.record import record

if TYPE_CHECKING:
    from ebcore.inputs.user_tables.sites import Sites

# The paper's moments are small differences of large sums, so they need a far larger sample.
_PAPER_SAMPLE_SCALE = 100


@record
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
        from ebcore.inputs.user_tables.sites import Sites

        self.progress.start("sorting the known sites", measured=False)
        return self.cleanup.enter_context(closing(Sites(self.options.sites, reference, regions, indels, self.scratch)))


class Counted:
    def __init__(
        self,
        options: Options,
        format: str,
        pools: list[Pool],
        crew: Crew,
        reference: Reference | None,
        primers: Primers | None = None,
    ) -> None:
        """`format` is "alignments", "pileup" or "sync"."""
        self._options, self.format, self.pools, self.crew, self.primers = options, format, pools, crew, primers
        self._is_adaptive = options.model == "adaptive"
        self.indels = options.indels and self._is_adaptive and format != "sync"  # whether they are looked for
        self.compartments = compartments_of(options.contig_haploids, pools, reference.lengths if reference else None)
        self._numbers = {name: number for number, own in enumerate(self.compartments) for name in own.contigs}
        quota = sample_quota(len(pools), 1 if self._is_adaptive else _PAPER_SAMPLE_SCALE)
        self.samples = [Sample(len(pools), quota) for _ in self.compartments]
        self.own_totals = [Totals.zeros(len(pools), len(primers.cores) if primers else 0) for _ in self.compartments]
        self.candidates = crew.shelf()
        self.contigs: dict[str, int | None] = {}  # in the order of their numbers, with lengths
        self.min_baseqs: list[int] = []  # the cut-off that each pool got
        self.warnings: list[str] = []

    @property
    def totals(self) -> Totals:
        return sum(self.own_totals[1:], self.own_totals[0])

    def compartment_of(self, contig: str) -> int:
        return self._numbers.get(contig, 0)

    def screen(self, compartment: int) -> Screen:
        least = np.array([1 / size if size else 0.0 for size in self.compartments[compartment].haploids])
        sample, cores = self.samples[compartment], self.primers.cores if self.primers else None
        is_control, all_sites = self.compartments[compartment].roles.is_control, self._options.sync_all_sites
        return Screen(
            least,
            is_control,
            sample.quota,
            sample.ceiling,
            self.indels,
            not self._is_adaptive,
            cores,
            compartment,
            all_sites,
        )

    def add(self, part: Digest) -> None:
        self.own_totals[part.compartment] += part.totals
        self.samples[part.compartment].add(part.sample)
