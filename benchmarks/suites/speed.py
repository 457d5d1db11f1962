"""Measure time and memory: beside another build, beside other tools, and as inputs grow. Run it on an idle machine.

A machine's speed drifts, so only figures from one run can be compared, and only `builds` has targets.
Needs samtools, and bcftools and freebayes for `peers`.
"""

import shutil
import statistics
import tempfile
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
from commands import CannotRun, cost, fastest, quoted, run, take_turns
from data_sets import UNLINKED, WILD, cached, folder_of
from reporting import Output, Row, at_most, each
from simulators import designs, groups
from simulators.short_reads import Settings, simulate

import ebcore
from ebcore import simulation

MAX_TIME_RATIO, MAX_MEMORY_RATIO = 1.25, 1.5  # to the other build; smaller changes are lost in the machine's noise
BUILD_POOLS, CLUSTER_POOLS = 300, 400  # so many that starting Python is a small part of the run
DECODE = "for bam in pool*.bam; do samtools view -c $bam; done"  # the least that any caller must do
BCFTOOLS = "bcftools mpileup -B -Ou -d 1000000 -a AD -f ref.fa pool*.bam | bcftools call -mv"
# Each set's haploids and the bases that freebayes calls. It needs hours for a whole set, so its time is scaled up.
PEER_SETS = {"wide": (20, 50_000), "deep": (100, 1_000), "ceu_pools": (22, 3_000)}
FREEBAYES_START = 20_000  # clear of the contig's end, where depth falls off
WIDE_HAPLOIDS = UNLINKED["wide"].haploids
MANY_POOLS = Settings(lengths=(50_000,), haploids=(20,) * 500, depths=(10,), snv_rate=0.02)
ONE_AMPLICON = Settings(lengths=(300,), haploids=(1000,), depths=(500_000,), snv_rate=0.05, amplicon=True)
COUNTS_REPEATS = 5  # after the first call, which also loads the code
COMPARE_STUDY = groups.Study((10, 10), sites=25_000)
COMPARE_SEEDS, COMPARE_COPIES = 4, 51  # five million alleles, as in a whole genome of flies
REGRESSION_SIZES, REGRESSION_DRAWN = ((30, 200_000), (30, 1_000_000), (300, 20_000)), 20_000  # pools and alleles
MAX_REGRESSION_RATIO, MAX_DIVERSITY_RATIO = 5, 2


def add_options(parser: ArgumentParser) -> None:
    parser.add_argument("--other-build", metavar="EBCORE", help="the `ebcore` command that `builds` measures against")


def measure(names: list[str], options: Namespace) -> Output:
    parts = {"builds": partial(_builds, options.other_build), **PARTS}
    return each(names, lambda name: parts[name]())


def _call(options: str, inputs: str = "pool*.bam", program: str = "ebcore") -> str:
    return f"{quoted(program)} call --quiet -f ref.fa {options} {inputs}"


@contextmanager
def _copies_of_wild(pools: int) -> Iterator[Path]:
    """Yield a temporary folder with this many pools. They take gigabytes, so they are not kept."""
    wild = folder_of("wild")
    with tempfile.TemporaryDirectory() as folder:
        for name in ("ref.fa", "ref.fa.fai"):
            shutil.copy(wild / name, folder)
        for number in range(pools):
            for suffix in (".bam", ".bam.bai"):
                shutil.copy(wild / f"pool{number % WILD.pools + 1}{suffix}", Path(folder, f"pool{number:03}{suffix}"))
        yield Path(folder)


def _make_ten_times_wide(folder: Path) -> None:
    """Put the reads of `wide` on each of ten copies of its contig."""
    wide = folder_of("wide")
    sequence = (wide / "ref.fa").read_text().partition("\n")[2]
    (folder / "ref.fa").write_text("".join(f">chr{copy}\n{sequence}" for copy in range(10)))
    run("samtools faidx ref.fa", folder)
    for bam in sorted(wide.glob("pool*.bam")):
        run(
            f"for i in {{0..9}}; do samtools view -F4 {quoted(bam)} | awk -v OFS='\\t' -v c=chr$i '{{$3 = c}} 1'; done"
            f" | samtools view -1 -t ref.fa.fai -o {bam.name} - && samtools index {bam.name}",
            folder,
        )


def _builds(other_build: str | None) -> Output:
    programs = ["ebcore"]
    if other_build is None:
        yield "Without --other-build, `builds` has no target."
    elif found := shutil.which(other_build):
        programs.append(str(Path(found).absolute()))
    else:
        raise CannotRun(f"{other_build} is not a command")
    calls = [_call(f"--haploids {WILD.haploids} -o out.vcf.gz", program=program) for program in programs]
    with _copies_of_wild(BUILD_POOLS) as folder:
        decoding, ours, *others = fastest([DECODE, *calls], folder)
    row: Row = {
        "Input": f"{BUILD_POOLS} pools of `wild`",
        "CPU s": f"{ours.cpu:.1f}",
        "Peak MB": f"{ours.megabytes:.0f}",
        "Time over bare decoding": f"{ours.cpu / decoding.cpu:.2f}",
    }
    for other in others:
        row["Time over the other build's"] = at_most(ours.cpu / other.cpu, MAX_TIME_RATIO, ".2f")
        row["Memory over the other build's"] = at_most(ours.megabytes / other.megabytes, MAX_MEMORY_RATIO, ".2f")
    yield row


def _peers(name: str) -> Output:
    folder, (haploids, bases) = folder_of(name), PEER_SETS[name]
    ours, decoding, bcftools = fastest([_call(f"--haploids {haploids}"), DECODE, BCFTOOLS], folder)
    freebayes = "not installed"
    if shutil.which("freebayes"):
        contig, length = (folder / "ref.fa.fai").read_text().split()[:2]
        options = f"-p {haploids} --pooled-discrete -n 3 -F {0.5 / haploids}"
        region = f"{contig}:{FREEBAYES_START}-{FREEBAYES_START + bases}"
        seconds = cost(f"freebayes -f ref.fa {options} -r {region} pool*.bam", folder).cpu * int(length) / bases
        freebayes = f"{seconds / ours.cpu:.2f}x"
    yield {
        "Set": f"`{name}`",
        "ebcore, CPU s": f"{ours.cpu:.2f}",
        "Bare decoding": f"{decoding.cpu / ours.cpu:.2f}x",
        "bcftools": f"{bcftools.cpu / ours.cpu:.2f}x",
        "freebayes": freebayes,
    }


def _threads() -> Output:
    """Pair each run on one thread with the next on two. Short runs vary more, so they get more pairs."""
    commands = [_call(f"--haploids {WIDE_HAPLOIDS} --threads {threads}") for threads in (1, 2)]
    for name, folder, pairs in (
        ("`wide`, ten times as long", cached("wide10", _make_ten_times_wide), 5),
        ("`wide`", folder_of("wide"), 10),
    ):
        rounds = take_turns(commands, folder, pairs)
        low, middle, high = statistics.quantiles([one.wall / two.wall for one, two in rounds], method="inclusive")
        yield {
            "Input": name,
            "One thread, wall s": f"{statistics.median(one.wall for one, _ in rounds):.2f}",
            "Speed-up with two": f"{middle:.2f}x",
            "Middle half of the pairs": f"{low:.2f} to {high:.2f}",
        }


def _memory() -> Output:
    for name, folder, haploids in (
        ("`wide`", folder_of("wide"), WIDE_HAPLOIDS),
        ("`wide`, ten times as long", cached("wide10", _make_ten_times_wide), WIDE_HAPLOIDS),
        ("500 pools, 50 kb at 10x", cached("many_pools", partial(simulate, MANY_POOLS)), MANY_POOLS.haploids[0]),
        ("One amplicon at 500,000x", cached("amplicon", partial(simulate, ONE_AMPLICON)), "unknown"),
    ):
        ours = cost(_call(f"--haploids {haploids}"), folder)
        yield {"Input": name, "Peak MB": f"{ours.megabytes:.0f}", "CPU s": f"{ours.cpu:.1f}"}


def _pileup() -> Output:
    with tempfile.TemporaryDirectory() as scratch:
        text = quoted(Path(scratch, "pools.pileup"))
        write = f"samtools mpileup -B -f ref.fa -o {text} pool*.bam"
        call = _call(f"--haploids {UNLINKED['shallow'].haploids}", text)
        writing, calling = fastest([write, call], folder_of("shallow"))
    yield f"Calling `shallow` from pileup text takes {calling.cpu / writing.cpu:.2f}x the CPU time of writing it."


def _cluster() -> Output:
    """Measure the CPU time that stays with the command: the scheduler and the worker are not its children."""
    try:
        from distributed import LocalCluster
    except ModuleNotFoundError as error:
        raise CannotRun("it needs Dask's `distributed`") from error

    options = f"--haploids {WILD.haploids}"
    with _copies_of_wild(CLUSTER_POOLS) as folder:
        alone, decoding = fastest([_call(f"{options} -o alone.vcf.gz"), DECODE], folder)
        with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as dask:
            own = cost(_call(f"{options} --scheduler {dask.scheduler_address} -o dask.vcf.gz"), folder)
        run("cmp <(zcat alone.vcf.gz) <(zcat dask.vcf.gz) >&2", folder)
    yield (
        f"{CLUSTER_POOLS} pools take {alone.cpu:.1f} CPU s and {alone.megabytes:.0f} MB, "
        f"{alone.cpu / decoding.cpu:.2f}x bare decoding. "
        f"With a cluster the command keeps {own.cpu / alone.cpu:.0%} of that, and the VCF is the same."
    )


def _counts() -> Output:
    """Time `call_counts` on 1M sites x 5 pools of the paper's design."""
    design = simulation.Design(ebcore.UniformPrior(pi1=0.01, a=0.02))
    sample = simulation.draw(design, np.random.default_rng(1))
    # Users' arrays are mostly int64, so their check and conversion are timed too.
    alt, depth = sample.alt.astype(np.int64), sample.depth.astype(np.int64)
    for estimator in ("moments", "likelihood"):
        for error_rate in (design.error_rate, None):
            seconds = []
            for _ in range(1 + COUNTS_REPEATS):
                start = time.perf_counter()
                result = ebcore.call_counts(
                    alt, depth, design.haploids, model="paper", estimator=estimator, error_rate=error_rate
                )
                seconds.append(time.perf_counter() - start)
            yield {
                "Estimator": estimator,
                "Error rate": "given" if error_rate else "estimated",
                "First call, s": f"{seconds[0]:.2f}",
                f"Median of the next {COUNTS_REPEATS}, s": f"{statistics.median(seconds[1:]):.2f}",
                "Calls": f"{result.called.sum():,}",
            }


def _compare() -> Output:
    """Time `ebcore compare` with every output, on one thread."""
    with tempfile.TemporaryDirectory() as folder:
        with open(Path(folder, "in.sync"), "w") as sync:
            for seed in range(COMPARE_SEEDS):
                data = groups.draw(COMPARE_STUDY, seed)
                text = groups.sync_text(data.alt, data.depth, contig="@")
                sync.writelines(text.replace("@", f"chr{seed}_{copy}") for copy in range(COMPARE_COPIES))
        Path(folder, "samples.tsv").write_text(groups.sample_sheet(data.groups, COMPARE_STUDY.haploids))
        outputs = "-o out.tsv --window 5000 --peaks out.bed --summary out.json --report out.html"
        ours = cost(f"ebcore compare in.sync --samples samples.tsv {outputs}", Path(folder))
    alleles = COMPARE_SEEDS * COMPARE_COPIES * COMPARE_STUDY.sites
    pools = sum(COMPARE_STUDY.pools)
    yield f"Comparing {alleles:,} alleles in {pools} pools takes {ours.wall:.0f} s and {ours.megabytes:.0f} MB."


def _regression() -> Output:
    """Time a covariate beside two groups, on the same counts."""
    for pools, alleles in REGRESSION_SIZES:
        data = designs.draw_wild(designs.Wild(pools=pools, sites=REGRESSION_DRAWN), 1)
        text = groups.sync_text(data.alt, data.depth, contig="@")
        rows = (f"p{n}\t80\t{'ab'[n % 2]}\t{value}\n" for n, value in enumerate(data.arguments["covariate"]))
        with tempfile.TemporaryDirectory() as folder:
            with open(Path(folder, "in.sync"), "w") as sync:
                sync.writelines(text.replace("@", f"chr{copy}") for copy in range(alleles // REGRESSION_DRAWN))
            Path(folder, "samples.tsv").write_text("name\thaploids\tgroup\tlatitude\n" + "".join(rows))
            command = "ebcore compare in.sync --samples samples.tsv -o out.tsv"
            plain, ours = (cost(f"{command} {study}", Path(folder)) for study in ("", "--covariate latitude"))
        ratio = ours.cpu / plain.cpu
        yield {
            "Alleles x pools": f"{alleles:,} x {pools}",
            "Covariate, CPU s": f"{ours.cpu:.0f}",
            "Over two groups": at_most(ratio, MAX_REGRESSION_RATIO, ".1f") if pools <= 30 else f"{ratio:.1f}",
            "Peak MB": f"{ours.megabytes:.0f}",
        }


def _diversity() -> Output:
    options = f"--haploids {WIDE_HAPLOIDS} -o /dev/null"
    for name, folder in (("`wide`", folder_of("wide")), ("ten times as long", cached("wide10", _make_ten_times_wide))):
        called, ours = fastest([_call(options), _call(options).replace(" call ", " diversity ")], folder)
        yield {
            "Input": name,
            "`diversity` over `call`": at_most(ours.cpu / called.cpu, MAX_DIVERSITY_RATIO, ".2f"),
            "Peak MB": f"{ours.megabytes:.0f}",
        }


PARTS: dict[str, Callable[[], Output]] = {
    **{f"peers: {name}": partial(_peers, name) for name in PEER_SETS},
    "threads": _threads,
    "memory": _memory,
    "pileup": _pileup,
    "cluster": _cluster,
    "counts": _counts,
    "compare": _compare,
    "regression": _regression,
    "diversity": _diversity,
}
NAMES = ("builds", *PARTS)
