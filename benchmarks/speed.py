"""Measures the `ebcore` on PATH beside its peers, and as inputs grow. Prints Markdown; exits with 1 on a missed target.

python benchmarks/speed.py [peers] [threads] [memory] [pileup] [cluster]

Needs samtools, bcftools and freebayes, and what acceptance/accept.py needs to make its sets. Run it on an idle machine.
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from simulators.short_reads import Settings, simulate

sys.path.append(str(Path(__file__).parent / "acceptance"))
from accept import CACHE, SETS

SET_NAMED = {data.name: data for data in SETS}
REPEATS = 3
# freebayes needs hours for a whole set, so it calls this many bases of it and its time is scaled up.
FREEBAYES_BASES = {"wide": 50_000, "deep": 1_000, "ceu_pools": 3_000}


@dataclass(frozen=True)
class Cost:
    cpu: float
    wall: float
    megabytes: float


def cost(command: str, folder: Path) -> Cost:
    start = time.perf_counter()
    with tempfile.TemporaryFile() as messages:
        process = subprocess.Popen(
            ["bash", "-o", "pipefail", "-c", command], cwd=folder, stdout=subprocess.DEVNULL, stderr=messages
        )
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            messages.seek(0)
            sys.exit(f"{messages.read()[-2000:].decode()}\nfailed in {folder}: {command}")
    return Cost(usage.ru_utime + usage.ru_stime, time.perf_counter() - start, usage.ru_maxrss / 1024)


def medians(commands: list[str], folder: Path, repeats: int = REPEATS) -> list[Cost]:
    """The commands take turns, so that a slow minute of the machine slows them all."""
    runs = [[cost(command, folder) for command in commands] for _ in range(repeats)]
    return [
        Cost(*(statistics.median(getattr(run[i], name) for run in runs) for name in ("cpu", "wall", "megabytes")))
        for i in range(len(commands))
    ]


def ebcore(options: str, inputs: str = "pool*.bam") -> str:
    return f"ebcore call -f ref.fa {options} {inputs}"


def cached(name: str, make: Callable[[Path], object]) -> Path:
    folder = CACHE / name
    if not (folder / "done").exists():
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        # Not in this process: on Linux a command reports its parent's peak memory, if that is higher than its own.
        with ProcessPoolExecutor(1) as maker:
            maker.submit(make, folder).result()
        (folder / "done").touch()
    return folder


def ten_times_wide(folder: Path) -> None:
    """The reads of `wide`, on each of ten copies of its contig."""
    wide = SET_NAMED["wide"].folder()
    sequence = (wide / "ref.fa").read_text().partition("\n")[2]
    (folder / "ref.fa").write_text("".join(f">chr{copy}\n{sequence}" for copy in range(10)))
    cost("samtools faidx ref.fa", folder)
    for bam in sorted(wide.glob("pool*.bam")):
        cost(
            f"for i in {{0..9}}; do samtools view -F4 {bam} | awk -v OFS='\\t' -v c=chr$i '{{$3 = c}} 1'; done"
            f" | samtools view -1 -t ref.fa.fai -o {bam.name} - && samtools index {bam.name}",
            folder,
        )


def many_pools(folder: Path) -> None:
    simulate(Settings(lengths=(50_000,), haploids=(20,) * 500, depths=(10,), snv_rate=0.02), folder)


def amplicon(folder: Path) -> None:
    simulate(Settings(lengths=(300,), haploids=(1000,), depths=(500_000,), snv_rate=0.05, amplicon=True), folder)


def peers() -> Iterator[str]:
    print("| Set | ebcore, CPU s | Bare decoding | bcftools | freebayes |\n|---|---|---|---|---|")
    for data in (SET_NAMED[name] for name in FREEBAYES_BASES):
        folder, haploids, bases = data.folder(), int(data.options.split()[1]), FREEBAYES_BASES[data.name]
        ours, decoding, bcftools = medians(
            [
                ebcore(data.options),
                "for bam in pool*.bam; do samtools view -c $bam; done",
                "bcftools mpileup -B -Ou -d 1000000 -a AD -f ref.fa pool*.bam | bcftools call -mv",
            ],
            folder,
        )
        contig, length = (folder / "ref.fa.fai").read_text().split()[:2]
        freebayes = cost(
            f"freebayes -f ref.fa -p {haploids} --pooled-discrete -n 3 -F {0.5 / haploids} "
            f"-r {contig}:20000-{20000 + bases} pool*.bam",
            folder,
        )
        times = (decoding.cpu, bcftools.cpu, freebayes.cpu * int(length) / bases)
        print(f"| `{data.name}` | {ours.cpu:.2f} |", *(f"{cpu / ours.cpu:.2f}x |" for cpu in times), flush=True)
        if data.decodings and ours.cpu > data.decodings * decoding.cpu:
            yield f"{data.name}: at most {data.decodings} times bare decoding"


def threads() -> Iterator[str]:
    """A run on one thread and the next on two make a pair, since the machine's speed drifts."""
    print("| Input | One thread, wall s | Speed-up with two | Middle half of the pairs |\n|---|---|---|---|")
    # Only runs of 20 seconds or more are judged: on short ones, starting Python and the fit are most of the time.
    for name, folder, haploids, pairs, least in (
        ("`wide`, ten times as long", cached("wide10", ten_times_wide), "20", 5, 1.7),
        ("`wide`", SET_NAMED["wide"].folder(), "20", 10, 0),
    ):
        commands = [ebcore(f"--haploids {haploids} --threads {count}") for count in (1, 2)]
        times = [[cost(command, folder).wall for command in commands] for _ in range(pairs)]
        alone = statistics.median(one for one, _ in times)
        low, middle, high = statistics.quantiles([one / two for one, two in times], n=4, method="inclusive")
        print(f"| {name} | {alone:.2f} | {middle:.2f}x | {low:.2f} to {high:.2f} |", flush=True)
        if middle < least:
            yield f"{name}: {least} times faster on two threads"


def memory() -> Iterator[str]:
    print("| Input | Peak MB | CPU s |\n|---|---|---|")
    costs = []
    for name, folder, haploids in (
        ("`wide`", SET_NAMED["wide"].folder(), "20"),
        ("`wide`, ten times as long", cached("wide10", ten_times_wide), "20"),
        ("500 pools, 50 kb at 10x", cached("many_pools", many_pools), "20"),
        ("One amplicon at 500,000x", cached("amplicon", amplicon), "unknown"),
    ):
        costs += medians([ebcore(f"--haploids {haploids}")], folder, 1)
        print(f"| {name} | {costs[-1].megabytes:.0f} | {costs[-1].cpu:.1f} |", flush=True)
    if costs[0].megabytes > 500 or costs[1].megabytes > 1.25 * costs[0].megabytes:
        yield "memory under 500 MB, and flat"
    if costs[1].cpu > 11 * costs[0].cpu:
        yield "time linear in the length"


def pileup() -> Iterator[str]:
    with tempfile.NamedTemporaryFile(suffix=".pileup") as text:
        commands = [f"samtools mpileup -B -f ref.fa -o {text.name} pool*.bam", ebcore("--haploids 20", text.name)]
        writing, calling = medians(commands, SET_NAMED["shallow"].folder())
    print(f"Calling `shallow` from pileup text takes {calling.cpu / writing.cpu:.2f}x the CPU time of writing it.")
    if calling.cpu > writing.cpu:
        yield "pileup read faster than written"


def four_hundred_pools(folder: Path) -> None:
    wild = SET_NAMED["wild"].folder()
    cost(f"cp {wild}/ref.fa {wild}/ref.fa.fai .", folder)
    for number in range(400):
        for suffix in (".bam", ".bam.bai"):
            shutil.copy(wild / f"pool{number % 4 + 1}{suffix}", folder / f"pool{number:03}{suffix}")


def cluster() -> Iterator[str]:
    """The command's CPU time is its own: the scheduler and the worker are not its children."""
    from distributed import LocalCluster

    folder = cached("wild400", four_hundred_pools)
    with tempfile.TemporaryDirectory() as out:
        commands = [
            ebcore(f"--haploids 80 -o {out}/alone.vcf.gz"),
            "for bam in pool*.bam; do samtools view -c $bam; done",
        ]
        alone, decoding = medians(commands, folder)
        with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as dask:
            own = cost(ebcore(f"--haploids 80 --scheduler {dask.scheduler_address} -o {out}/dask.vcf.gz"), folder)
        cost("cmp <(zcat alone.vcf.gz) <(zcat dask.vcf.gz)", Path(out))
    print(
        f"400 pools take {alone.cpu:.1f} CPU s and {alone.megabytes:.0f} MB, {alone.cpu / decoding.cpu:.2f}x "
        "bare decoding."
    )
    print(f"With a cluster the command keeps {own.cpu / alone.cpu:.0%} of that, and the VCF is the same.")
    if alone.cpu > 2 * decoding.cpu:
        yield "400 pools in at most twice the time of bare decoding"
    if own.cpu > 0.15 * alone.cpu:
        yield "the command keeps at most 15% on a cluster"


def main() -> int:
    parts = {part.__name__: part for part in (peers, threads, memory, pileup, cluster)}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    missed = []
    for name in sys.argv[1:] or parts:
        missed += parts[name]()
        print()
    print("Missed: " + "; ".join(missed) if missed else "Every target was met.")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
