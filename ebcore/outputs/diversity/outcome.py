"""What `ebcore diversity` hands to its outputs: one `DiversityOutcome`, and then the windows, a batch at a time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ebcore.checks import RunWarning
from ebcore.diversity.genome_wide import GenomeWide
from ebcore.diversity.survey import Divergence, Diversity
from ebcore.inputs.pools import Pool
from ebcore.inputs.windows import Ints
from ebcore.options.commands import DiversityOptions
from ebcore.wording import counted


@dataclass(frozen=True)
class MeasuredWindows:
    contig: Ints  # its number
    bounds: Ints  # windows x (start, end)
    names: list[str] | None  # those of --windows
    diversity: Diversity
    divergence: Divergence  # without any pair unless their table is wanted


@dataclass(frozen=True)
class DiversityOutcome:
    options: DiversityOptions
    input_format: str
    input_names: list[str]
    reference_name: str
    pools: tuple[Pool, ...]
    contigs: tuple[str, ...]
    ends: Ints  # each contig's length, or the end of its last site
    sample_size: int
    genome: GenomeWide  # of the ploidy group with the most sites
    warnings: tuple[RunWarning, ...]

    @property
    def pool_names(self) -> list[str]:
        return [pool.name for pool in self.pools]

    @property
    def doubts(self) -> list[RunWarning]:
        """The warnings that errors may have passed for variants."""
        return [warning for warning in self.warnings if warning.voids_fdr]

    def headline(self) -> str:
        pi = 1000 * self.genome.diversity.pi
        pools, known = counted(len(self.pools), "pool"), pi[np.isfinite(pi)]
        if not len(known):
            return f"No diversity can be measured in the {pools}"
        values = " to ".join(dict.fromkeys(f"{value:.2f}" for value in (known.min(), known.max())))
        return f"In {pools}, two chromosomes differ at {values} of 1,000 sites (pi)"
