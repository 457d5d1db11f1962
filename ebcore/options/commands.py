"""The commands, each as the groups of options that it takes."""

from __future__ import annotations

from dataclasses import dataclass

from ebcore.errors import OptionError
from ebcore.options import groups
from ebcore.options.declaring import Command


@dataclass(frozen=True)
class ReadingCommand(Command):
    """A command that counts reads. These groups are all that the counting pass needs."""

    inputs: groups.Inputs
    design: groups.Design
    regions: groups.RegionOptions
    filters: groups.ReadFilters
    execution: groups.ChunkedExecution


@dataclass(frozen=True)
class CallOptions(ReadingCommand):
    name = "call"
    purpose = "find the variants in aligned reads, a pileup or a sync file"
    usage = "ebcore call [-f REF.fa] --haploids N[,N...]|unknown [options] INPUT..."
    example = "ebcore call -f ref.fa --haploids 40 -o calls.vcf.gz --report report.html pool*.bam"

    model: groups.ModelOptions
    records: groups.RecordOptions
    outputs: groups.CallOutputs


@dataclass(frozen=True)
class CompareOptions(Command):
    name = "compare"
    purpose = "find the alleles, regions and genes that differ between pools: by group, over time or along a gradient"
    usage = "ebcore compare INPUT --samples SHEET [--time COLUMN | --covariate COLUMN | --outliers] [options]"
    example = "ebcore compare calls.vcf.gz --samples groups.tsv -o differences.tsv --report report.html"

    pools: groups.ComparedPools
    study: groups.ComparedStudy
    regions: groups.RegionOptions
    test: groups.ComparisonTest
    genes: groups.GeneTest
    outputs: groups.ComparisonOutputs
    execution: groups.Execution

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.outputs.peaks is not None and self.test.window is None:
            raise OptionError("--peaks needs --window: the bases to average over, such as 1Mb for a cross.")
        if self.outputs.gene_table is not None and self.genes.genes is None:
            raise OptionError("--gene-table needs --genes, a BED, GFF3 or GTF file of the genes.")
        of_groups = {"--window": self.test.window, "--genes": self.genes.genes, "--null": self.test.null != "empirical"}
        for flag in (flag for flag, value in of_groups.items() if value and self.study.kind != "groups"):
            raise OptionError(f"{flag} applies to two groups, and not to --{self.study.kind}. Leave one of them out.")


@dataclass(frozen=True)
class DiversityOptions(ReadingCommand):
    name = "diversity"
    purpose = "measure pi, theta, Tajima's D and FST along the genome, with no cut-offs"
    usage = "ebcore diversity [-f REF.fa] --haploids N[,N...]|unknown [options] INPUT..."
    example = "ebcore diversity -f ref.fa --haploids 80 -o windows.tsv --pairs fst.tsv --report report.html pool*.bam"

    design: groups.SurveyDesign
    windows: groups.WindowOptions
    outputs: groups.DiversityOutputs


@dataclass(frozen=True)
class SimulateOptions(Command):
    name = "simulate"
    purpose = "simulate a study, to see how many variants it would find"
    usage = "ebcore simulate [options]"
    example = "ebcore simulate --pools 4 --haploids 40 --depth 100"

    study: groups.SimulatedStudy
    analysis: groups.SimulatedAnalysis


COMMANDS: tuple[type[Command], ...] = (CallOptions, CompareOptions, DiversityOptions, SimulateOptions)
