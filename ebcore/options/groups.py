"""The options, in groups. A layer takes only the groups that it needs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

from ebcore.errors import OptionError
from ebcore.options.declaring import Group, option
from ebcore.options.kinds import (
    Bases,
    Choice,
    Column,
    ContigSizes,
    InputPath,
    InputPaths,
    NameLists,
    Names,
    Number,
    OutputPath,
    PoolSizes,
    Scheduler,
    Switch,
    Texts,
    Whole,
)
from ebcore.options.values import MAX_ERROR_RATE

# The models that give a local fdr, each with its default --max-lfdr. The others give p-values.
DEFAULT_MAX_LFDR = {"adaptive": 0.5, "paper": 1.0}
MODELS = (*DEFAULT_MAX_LFDR, "snver", "meta")
ESTIMATORS = ("moments", "likelihood")
DEFAULT_FDR = 0.05
DEFAULT_SAMPLE_SIZE = 20  # chromosomes; one of them is an allele at 5%, which 60 reads can show

_FDR = Number(hint="a fraction: 0.05 for 5%")
_REPORT_HELP = "Also write a report with plots. It is a PDF if the name ends in .pdf, and otherwise HTML."


@dataclass(frozen=True)
class Inputs(Group):
    title = "Reads"

    inputs: tuple[str, ...] = option(
        "INPUT",
        InputPaths(),
        "Sorted BAM, CRAM or SAM files, one for each pool; or one pileup or PoPoolation2 sync file. '-' is "
        "standard input.",
        default=(),
    )
    reference: str | None = option(
        "-f --reference FASTA", InputPath(), "The reference. A pileup or sync file can do without it."
    )


@dataclass(frozen=True)
class Design(Group):
    title = "The pools"
    has_controls: ClassVar[bool] = True  # or else a control is a pool like any other

    haploids: tuple[int | None, ...] = option(
        "--haploids N[,N...]",
        PoolSizes(),
        "The genome copies in a pool: individuals times ploidy, so 20 diploid flies are 40. Give one number for all "
        "pools, or one for each in the order of the files. Give 'unknown' for tumours, viruses and mitochondria. It "
        "is needed unless you give --samples.",
        default=(),
        is_given_once=True,
    )
    contig_haploids: tuple[str, ...] = option(
        "--contig-haploids CONTIG=N[,N...]",
        ContigSizes(),
        "Other pool sizes on one contig: one for all pools or one for each, as in X=30, Y=10,0 or chrM=unknown.",
        default=(),
    )
    samples: str | None = option(
        "--samples SHEET",
        InputPath(),
        "A table with the columns name, path and haploids, and optionally control and replicate_of. It takes the "
        "place of INPUT and --haploids.",
        is_given_once=True,
    )
    by_sample: bool = option(
        "--by-sample", Switch(), "Make a pool of each sample (SM) of the read groups, and not of each file.", False
    )
    pool_names: tuple[str, ...] = option(
        "--pool-names A,B", Names(), "Names for the pools.", default=(), default_text="the files' names"
    )
    control: tuple[str, ...] = option(
        "--control NAME",
        Texts(),
        "This pool is a matched normal, clone or ancestor. It shows each site's errors, and its own alleles are not "
        "called. A size of 1 or 2 makes it an individual, a larger one a population, and 'unknown' a clone or tissue.",
        default=(),
    )
    replicates: tuple[tuple[str, ...], ...] = option(
        "--replicates A,B[,C]",
        NameLists(),
        "These pools are libraries that were made separately from one sample. An allele that only one of them shows "
        "is taken for an artefact.",
        default=(),
    )

    def __post_init__(self) -> None:
        if self.by_sample and self.samples is not None:
            raise OptionError(
                "--by-sample takes the pools from the read groups, and --samples from a sheet; give one of them."
            )
        for name in self.pool_names:
            if "," in name or name != name.strip():  # the command in the header could not repeat the run
                raise OptionError(f"the pool name {name!r} has a comma or outer spaces. Rename it, or use a sheet.")


@dataclass(frozen=True)
class RegionOptions(Group):
    title = "Regions"

    regions: tuple[str, ...] = option(
        "-r --region REGION", Texts(), "Work only here, as in chr2 or chr2:1,000-2,000.", default=()
    )
    regions_file: str | None = option(
        "-R --regions-file BED", InputPath(), "Work only in these regions.", is_given_once=True
    )


@dataclass(frozen=True)
class ReadFilters(Group):
    title = "Which reads and bases count"

    min_mapq: int = option(
        "-q --min-mapq N",
        Whole(0, 255),
        "Skip reads of lower mapping quality. One that bowtie2 marked down only for a gap counts as having 20.",
        default=20,
    )
    min_baseq: int = option(
        "-Q --min-baseq N",
        Whole(0, 93),
        "Skip bases of lower quality. The default is lowered for a file of noisy reads.",
        default=13,
    )
    primers: str | None = option(
        "--primers BED", InputPath(), "Amplicon primers. Bases that came from one do not count.", is_given_once=True
    )


@dataclass(frozen=True)
class ModelOptions(Group):
    title = "Calling"

    fdr: float = option(
        "--fdr FRACTION",
        _FDR,
        "The target false discovery rate: the fraction of the calls that may be false.",
        default=DEFAULT_FDR,
        is_always_recorded=True,
    )
    max_lfdr: float | None = option(
        "--max-lfdr P",
        Number(closed=True),
        "The highest local fdr of a call: no allele that is more likely than this to be false is called.",
        default_text="0.5, or 1 with --model paper",
    )
    min_frequency: float | None = option(
        "--min-frequency FRACTION",
        Number(hint="a fraction: 0.03 for 3%"),
        "Count an allele as a variant only if some pool has it at this frequency or more. The target FDR holds for "
        "those.",
    )
    indels: bool = option("--no-indels", Switch(), "Call single-base changes only.", default=True)
    model: str = option(
        "--model NAME",
        Choice(MODELS),
        "The default learns how errors differ from site to site. 'paper' (Zhao, Wang and Wei 2013) and its rivals "
        "'snver' and 'meta' are here for comparison. They assume one error rate everywhere, and make too many "
        "false calls on real reads.",
        default="adaptive",
        is_always_recorded=True,
    )
    estimator: str = option(
        "--estimator NAME",
        Choice(ESTIMATORS),
        "How the paper's model learns how common variants are: moments is quicker, and likelihood is steadier.",
        default="moments",
    )
    error_rate: float | None = option(
        "--error-rate RATE",
        Number(MAX_ERROR_RATE),
        "The chance that a base is read as any other.",
        default_text="learnt from the reads",
    )

    def __post_init__(self) -> None:
        if self.model != "paper" and self.estimator != ModelOptions.estimator:
            raise OptionError(f"estimator applies only to model 'paper', not to {self.model!r}")
        if self.max_lfdr is not None and self.model not in DEFAULT_MAX_LFDR:
            raise OptionError(f"max_lfdr does not apply to model {self.model!r}, which has no local fdr")
        if self.min_frequency is not None and self.model != "adaptive":
            raise OptionError(
                f"--min-frequency does not apply to --model {self.model}. Choose the default model, or do without it."
            )

    @property
    def max_score(self) -> float:
        """The highest local fdr, or p-value, of a call."""
        return self.max_lfdr or DEFAULT_MAX_LFDR.get(self.model, 1.0)


@dataclass(frozen=True)
class RecordOptions(Group):
    title = "Which records are written"

    near_misses: bool = option(
        "--near-misses", Switch(), "Add the alleles that were nearly called, with a FILTER that says why not.", False
    )
    sites: str | None = option(
        "--sites VCF",
        InputPath(),
        "Give a record for each of these alleles, whether or not it is called.",
        is_given_once=True,
    )
    mnv: bool = option(
        "--mnv", Switch(), "Give one record for SNVs up to two bases apart on the same molecules.", False
    )


@dataclass(frozen=True)
class CallOutputs(Group):
    title = "Outputs"
    decides_results = False

    output: str | None = option(
        "-o --output FILE",
        OutputPath(),
        "The calls, as .vcf, or as .vcf.gz or .bcf with an index.",
        command_default="-",
        default_text="VCF on standard output",
    )
    table: str | None = option("--table TSV", OutputPath(), "Also write a table with a row for each call in each pool.")
    sync: str | None = option(
        "--sync FILE", OutputPath(), "Also write the called SNVs for PoPoolation2, poolfstat or grenedalf."
    )
    sync_all_sites: bool = option(
        "--sync-all-sites", Switch(), "Give --sync every covered site, and not only those with a call.", False
    )
    summary: str | None = option(
        "--summary JSON", OutputPath(), "Also write what the model learnt, the numbers of calls and the warnings."
    )
    report: str | None = option("--report HTML|PDF", OutputPath(), _REPORT_HELP)

    def __post_init__(self) -> None:
        if self.sync_all_sites and self.sync is None:
            raise OptionError("--sync-all-sites needs --sync, the file to write.")


@dataclass(frozen=True)
class Execution(Group):
    title = "Running (none of these changes the results)"
    decides_results = False

    threads: int = option("-t --threads N", Whole(1, 1024), "The processor cores to use.", default=1)
    progress: bool = option(
        "--quiet", Switch(), "Show warnings and errors only, and no progress.", default=False, command_default=True
    )


@dataclass(frozen=True)
class ChunkedExecution(Execution):
    """For a command that reads alignments, and so works on chunks of the genome."""

    scheduler: Any = option("--scheduler ADDRESS", Scheduler(), "Do the work on the workers of this Dask scheduler.")
    chunk_size: int | None = option(
        "--chunk-size BASES",
        Bases(1 << 24),
        "How much of the genome a thread takes at a time. Less saves memory.",
        default_text="by the number of pools",
    )


@dataclass(frozen=True)
class ComparedPools(Group):
    title = "Counts and pools"

    input: str = option(
        "INPUT",
        InputPath(),
        "A VCF or BCF with counts of reads, from any caller, or a sync file. '-' is standard input.",
        is_required=True,
    )
    samples: str = option(
        "--samples SHEET",
        InputPath(),
        "A table with the columns name and haploids, those of the study, and optionally replicate_of. Two groups need "
        "the column group, and may have pair. ebcore's own VCF states the haploids.",
        is_required=True,
        is_given_once=True,
    )
    contig_haploids: tuple[str, ...] = option(
        "--contig-haploids CONTIG=N[,N...]",
        ContigSizes(),
        "Other pool sizes on one contig: one for all pools or one for each name of the sheet, as in X=30 or Y=10,0.",
        default=(),
        default_text="as ebcore's own VCF states them",
    )


@dataclass(frozen=True)
class ComparedStudy(Group):
    title = "The kind of study (two groups, unless you choose another)"

    groups: tuple[str, ...] = option(
        "--groups A,B",
        Names(),
        "The two groups to compare. Differences are B less A.",
        default=(),
        default_text="the sheet's two, in its order",
        is_given_once=True,
    )
    time: str | None = option(
        "--time COLUMN",
        Column(),
        "Find the alleles under selection in a time series. This column of the sheet has each pool's generation, and "
        "the column line has its line. A pool without a line is the founder of all.",
        is_given_once=True,
    )
    covariate: str | None = option(
        "--covariate COLUMN",
        Column(),
        "Find the alleles that follow this column of the sheet, such as latitude, beyond what ancestry explains.",
        is_given_once=True,
    )
    adjust: tuple[str, ...] = option(
        "--adjust COLUMN", Texts(), "With --covariate: do not call what follows this column.", default=()
    )
    outliers: bool = option(
        "--outliers", Switch(), "Find the alleles that vary among the pools far more than others do.", False
    )

    @property
    def kind(self) -> str:
        return "time" if self.time else "covariate" if self.covariate else "outliers" if self.outliers else "groups"

    @property
    def columns(self) -> tuple[str, ...]:
        """Those of the sheet that hold numbers. The last is tested."""
        return (*self.adjust, *filter(None, [self.time, self.covariate]))

    def __post_init__(self) -> None:
        chosen = [f"--{name}" for name in ("groups", "time", "covariate", "outliers") if getattr(self, name)]
        if len(chosen) > 1:
            raise OptionError(f"{' and '.join(chosen)} are different kinds of study. Give one of them in each run.")
        if self.adjust and not self.covariate:
            raise OptionError("--adjust needs --covariate, the column to test.")
        if self.groups and (len(self.groups) != 2 or self.groups[0] == self.groups[1]):
            given = ",".join(self.groups)
            raise OptionError(f"--groups takes two different groups, as in control,case; not {given!r}.")


@dataclass(frozen=True)
class ComparisonTest(Group):
    title = "Testing"

    fdr: float = option(
        "--fdr FRACTION",
        _FDR,
        "The fraction of the called alleles that may be false. With --window, it is also the chance of reporting any "
        "false locus in the genome.",
        default=DEFAULT_FDR,
        is_always_recorded=True,
    )
    null: str = option(
        "--null NAME",
        Choice(("empirical", "replicates")),
        "With 'empirical', differences that the groups have all over the genome, as from ancestry or a batch, are "
        "discounted. With 'replicates', any difference beyond the variation within the groups counts, as is right "
        "after long selection.",
        default="empirical",
        is_always_recorded=True,
    )
    window: int | None = option(
        "--window BASES", Bases(1 << 32), "For a cross: also scan for loci, in windows of this width, as in 500kb."
    )


@dataclass(frozen=True)
class GeneTest(Group):
    title = "Testing genes for an excess of rare alleles in one of two groups"

    genes: str | None = option(
        "--genes BED|GFF",
        InputPath(),
        "The genes: a BED file whose rows with one name are one gene, or the coding exons of a GFF3 or GTF file.",
        is_given_once=True,
    )
    max_frequency: float = option(
        "--max-frequency FRACTION",
        Number(hint="a fraction: 0.01 for 1%"),
        "Only alleles up to this frequency, in all pools together, count for a gene.",
        default=0.01,
    )

    def __post_init__(self) -> None:
        if self.genes is None and self.max_frequency != GeneTest.max_frequency:
            raise OptionError("--max-frequency needs --genes, since it only chooses the alleles that count for a gene.")


@dataclass(frozen=True)
class ComparisonOutputs(Group):
    title = "Outputs"
    decides_results = False

    output: str | None = option(
        "-o --output TSV",
        OutputPath(),
        "A table with a row for each tested allele. It is compressed if the name ends in .gz.",
        command_default="-",
        default_text="standard output",
    )
    peaks: str | None = option(
        "--peaks BED", OutputPath(), "Also write the interval that holds each locus. It needs --window."
    )
    gene_table: str | None = option(
        "--gene-table TSV", OutputPath(), "Also write a table with a row for each gene. It needs --genes."
    )
    summary: str | None = option(
        "--summary JSON", OutputPath(), "Also write what the model learnt, the pools' FST, the peaks and the warnings."
    )
    report: str | None = option("--report HTML|PDF", OutputPath(), _REPORT_HELP)


@dataclass(frozen=True)
class SurveyDesign(Design):
    has_controls = False

    control: tuple[str, ...] = option(
        "--control NAME", Texts(), "It is taken for the sake of `call`. A control is measured like any other pool.", ()
    )


@dataclass(frozen=True)
class WindowOptions(Group):
    title = "Measuring"

    window: int = option("--window BASES", Bases(1 << 32), "The width of the windows, as in 50kb.", default=10_000)
    windows: str | None = option(
        "--windows BED",
        InputPath(),
        "Measure in these regions instead, such as genes. Each row is a window, and its fourth column names it.",
        is_given_once=True,
    )
    sample_size: int | None = option(
        "--sample-size N",
        Whole(2, 1000),
        "Theta, Tajima's D and the spectrum are those expected in so many chromosomes of each pool.",
        default_text=f"{DEFAULT_SAMPLE_SIZE}, or the smallest pool",
    )

    def __post_init__(self) -> None:
        if self.windows is not None and self.window != WindowOptions.window:
            raise OptionError("--window and --windows each say where to measure. Give one of them.")


@dataclass(frozen=True)
class DiversityOutputs(Group):
    title = "Outputs"
    decides_results = False

    output: str | None = option(
        "-o --output TSV",
        OutputPath(),
        "Pi, theta and Tajima's D of each pool in each window. A table is compressed if its name ends in .gz.",
        command_default="-",
        default_text="standard output",
    )
    pairs: str | None = option("--pairs TSV", OutputPath(), "Also write dxy and FST of each two pools in each window.")
    spectrum: str | None = option("--spectrum TSV", OutputPath(), "Also write each pool's site frequency spectrum.")
    summary: str | None = option(
        "--summary JSON", OutputPath(), "Also write the figures of the whole genome, and the warnings."
    )
    report: str | None = option("--report HTML|PDF", OutputPath(), _REPORT_HELP)


@dataclass(frozen=True)
class SimulatedStudy(Group):
    title = "The study"

    pools: int | None = option(
        "--pools M", Whole(), "The number of pools.", default_text="5, or one for each size of --haploids"
    )
    haploids: tuple[int | None, ...] = option(
        "--haploids N[,N...]",
        PoolSizes(),
        "The genome copies in a pool, so 20 diploid flies are 40. Give one number for all pools, or one for each.",
        default=(20,),
    )
    depth: float = option("--depth READS", Number(1e7, closed=True), "The mean reads at a site in a pool.", default=30)
    depth_shape: float = option(
        "--depth-shape SHAPE",
        Number(float("inf")),
        "How even the coverage is. The standard deviation of depth is its mean over the square root of this.",
        default=6.3,
    )
    sites: int = option("--sites COUNT", Bases(), "The positions that are sequenced.", default=1_000_000)
    error_rate: float = option(
        "--error-rate RATE", Number(MAX_ERROR_RATE), "The chance that a base is read as any other.", default=0.01
    )
    variant_share: float = option(
        "--variant-share --pi1 FRACTION", Number(), "The fraction of sites that vary in the population.", default=0.01
    )
    max_frequency: float = option(
        "-a --max-frequency FRACTION",
        Number(closed=True),
        "At a site that varies, each pool's frequency is drawn evenly from 0 to this.",
        default=0.02,
    )

    def __post_init__(self) -> None:
        if None in self.haploids:
            raise OptionError("--haploids must be numbers, since a pool of unknown size cannot be simulated")
        if len(self.haploids) > 1 and self.pools not in (None, len(self.haploids)):
            raise OptionError(
                f"--haploids lists {len(self.haploids)} pools, but --pools is {self.pools}; leave out --pools"
            )


@dataclass(frozen=True)
class SimulatedAnalysis(Group):
    title = "The analysis"

    fdr: float = option("--fdr FRACTION", _FDR, "The fraction of the calls that may be false.", default=DEFAULT_FDR)
    methods: tuple[str, ...] = option(
        "--methods NAME[,NAME...]",
        Names(),
        "The callers to compare. adaptive is what `ebcore call` uses. The others assume one error rate: oracle is "
        "told how common the variants are; moments and likelihood learn that from the reads; snver and meta test "
        "each pool alone and combine the p-values.",
        default=(),
        default_text="all",
    )
    estimate_error_rate: bool = option(
        "--estimate-error-rate",
        Switch(),
        "Make all callers but the oracle learn the error rate, as on real data.",
        False,
    )
    replicates: int = option("--replicates COUNT", Whole(), "The studies to draw and average.", default=5)
    seed: int = option("--seed N", Whole(0), "Equal seeds give equal results.", default=1)
