#!/usr/bin/env python3
"""Run the `ebcore` on PATH over the acceptance sets and print each figure beside its target.

    accept.py accuracy [SET...]    true and false calls at --fdr 0.05
    accept.py frequencies [SET...] bias of the pools' frequencies, and how often their intervals cover
    accept.py speed [SET...]       one-thread CPU time against bcftools and bare decoding

Exits 1 where a target is missed. Simulated sets are made on first use (each make_*.py says what
it needs; 1 to 5 minutes each) and kept in $EBCORE_BENCH_CACHE, or ~/.cache/ebcore-bench. The public
sets, which docs/benchmarks.md describes, are looked for in $EBCORE_BENCH_DATA.
"""

import os
import resource
import shlex
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from score import frequency_figures, score

HERE = Path(__file__).resolve().parent
CACHE = Path(os.environ.get("EBCORE_BENCH_CACHE", Path.home() / ".cache/ebcore-bench"))
DATA = Path(os.environ.get("EBCORE_BENCH_DATA", CACHE)).resolve()


@dataclass(frozen=True)
class DataSet:
    name: str  # of its folder; a suffix such as +alone tells several runs on one folder apart
    options: str
    snv: tuple[int, float] | None = None  # fewest true calls, highest false share
    indel: tuple[int, float] | None = None
    all: tuple[int, float] | None = None  # the two together
    unbiased: bool = False  # whether `frequencies` checks it
    decodings: float | None = None  # most CPU time, in multiples of bare decoding
    recipe: str | None = None  # a script here and its arguments; None for real reads

    def folder(self) -> Path:
        name = self.name.split("+")[0]
        if self.recipe is None:
            if not (DATA / name).exists():
                sys.exit(f"{DATA / name} is missing: set EBCORE_BENCH_DATA to the folder of the public sets")
            return DATA / name
        folder, (script, *arguments) = CACHE / name, shlex.split(self.recipe)
        if not (folder / "done").exists():
            subprocess.run([sys.executable, HERE / script, folder, *arguments], check=True)
            (folder / "done").touch()
        return folder

    def command(self, output: str) -> str:
        inputs = "pool*.bam" if any(self.folder().glob("pool*.bam")) else "pools.mpileup.gz"
        return f"ebcore call -f ref.fa {self.options} --fdr 0.05 --threads 1 -o {output} {inputs}"


UNKNOWN = "--haploids unknown"
SETS = [
    # Pools of short reads
    DataSet("giab_mix", "--haploids 10", (245, 0.03), (35, 0.08)),
    DataSet("ceu_pools", "--haploids 22", (480, 0.09), decodings=3.5),
    DataSet("shallow", "--haploids 20", (3800, 0.05), (395, 0.05), recipe="make_pools.py --hotspots 0.002 --seed 1"),
    DataSet(
        "deep", "--haploids 100", (418, 0.03), (39, 0.05), decodings=3,
        recipe="make_pools.py --length 50000 --pools 4 --haploids 100 --depth 1000 --hotspots 0.01 --seed 2",
    ),
    DataSet(
        "null", "--haploids 40", (0, 0.0), (0, 0.0),
        recipe="make_pools.py --length 100000 --pools 3 --haploids 40 --depth 150 --snv-rate 0 --indel-rate 0"
        " --hotspots 0.005 --seed 3",
    ),
    DataSet(
        "individuals", "--haploids 2", (1690, 0.03), (160, 0.03),
        recipe="make_pools.py --length 200000 --pools 20 --haploids 2 --depth 6 --hotspots 0.002 --seed 4",
    ),
    DataSet("wide", "--haploids 20", decodings=3, recipe="make_pools.py --length 2000000 --hotspots 0.002 --seed 5"),
    DataSet(
        "wild", "--haploids 80", (4900, 0.03), (410, 0.05),
        recipe=f"make_wild.py --genome {shlex.quote(str(DATA))}/ceu_pools/ref.fa --paralogs 0.1 --seed 11",
    ),
    DataSet(
        "wild_indels", "--haploids 40", (1500, 0.02), (480, 0.03), unbiased=True,
        recipe="make_wild.py --pools 3 --haploids 40 --depth 80 --diversity 0.003 --long-indels 0.2 --seed 12",
    ),
    # Deep samples of unknown size
    DataSet("hiv_mix", f"{UNKNOWN} --pool-names test,control --control control", (92, 0.08)),
    DataSet("lpa_clones", UNKNOWN, (85, 0.08)),
    DataSet("twist_trimmed", f"{UNKNOWN} --control pool1", all=(4, 0.5)),
    DataSet("twist_raw", f"{UNKNOWN} --primers primers.bed --control pool1", all=(4, 0.5)),
    DataSet(
        "libraries", f"{UNKNOWN} --primers primers.bed --replicates pool1,pool2", (147, 0.04),
        recipe="make_amplicons.py --seed 21",
    ),
    # Long reads
    DataSet("hifi_one", "--haploids 40", (226, 0.02), all=(258, 0.04)),
    DataSet("hifi_skew", "--haploids 5", (222, 0.02), all=(250, 0.05)),
    DataSet("ont_r10_one", "--haploids 40", (121, 0.05), all=(130, 0.06)),
    DataSet("ont_r10_skew", "--haploids 5", (120, 0.05), all=(128, 0.06)),
    DataSet("ecoli_clr", "--haploids 40", all=(0, 0.0)),
]  # fmt: skip


class Failed(Exception):
    """The command itself failed."""


def cpu_seconds(command: str, folder: Path) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    run = subprocess.run(["bash", "-o", "pipefail", "-c", command], cwd=folder, capture_output=True, text=True)
    if run.returncode:
        raise Failed(run.stderr.strip()[-300:])
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def accuracy(data: DataSet, scratch: str, kinds: tuple[str, ...] = ("snv", "indel", "all")) -> list[tuple[bool, str]]:
    targets = {kind: getattr(data, kind) for kind in kinds if getattr(data, kind)}
    if not targets:
        return []
    folder, vcf = data.folder(), f"{scratch}/{data.name}.vcf"
    cpu_seconds(data.command(vcf), folder)
    bed = folder / "confident.bed"
    scores = score(vcf, str(folder / "truth.vcf"), str(folder / "ref.fa"), str(bed) if bed.exists() else None)
    rows = []
    for kind, (fewest, highest) in targets.items():
        got = scores[kind]
        met = got["true"] >= fewest and (got["fdp"] <= highest or got["false"] <= 1)  # one false call is chance
        text = f"{got['true']}/{got['truth']} true, {got['false']} false ({got['fdp']:.1%})"
        rows.append((met, f"{data.name} {kind}: {text}; target {fewest} true, {highest:.0%}"))
    return rows


def frequencies(data: DataSet, scratch: str) -> list[tuple[bool, str]]:
    if not data.unbiased:
        return []
    folder, vcf, rows = data.folder(), f"{scratch}/{data.name}.vcf", []
    cpu_seconds(data.command(vcf), folder)
    haploids = int(data.options.split()[1])
    for kind, (ratio, covered) in frequency_figures(vcf, folder / "truth.vcf", folder / "ref.fa", haploids).items():
        text = f"{ratio:.2f} of the true frequency, {covered:.0%} covered"
        rows.append(
            (abs(ratio - 1) <= 0.07 and covered >= 0.88, f"{data.name} {kind}: {text}; target 0.93 to 1.07, 88%")
        )
    return rows


def speed(data: DataSet, scratch: str) -> list[tuple[bool, str]]:
    if not data.decodings:
        return []
    commands = [
        data.command(f"{scratch}/ours.vcf"),
        "bcftools mpileup -B -Ou -d 1000000 -a AD -f ref.fa pool*.bam | bcftools call -mv -o /dev/null",
        "for bam in pool*.bam; do samtools view -c $bam; done",
    ]
    runs = [[cpu_seconds(command, data.folder()) for command in commands] for _ in range(3)]
    ours, bcftools, decoding = map(statistics.median, zip(*runs, strict=True))
    text = f"{ours:.2f} s, {bcftools / ours:.1f}x faster than bcftools, {ours / decoding:.1f}x bare decoding"
    return [(ours / decoding <= data.decodings, f"{data.name}: {text}; target {data.decodings}x decoding")]


def report(measure, sets: list[DataSet]) -> int:
    missed = []
    with tempfile.TemporaryDirectory() as scratch:
        for data in sets:
            try:
                rows = measure(data, scratch)
            except Failed as error:
                rows = [(False, f"{data.name}: did not run; {error}")]
            for met, text in rows:
                print("ok   " if met else "SHORT", text, flush=True)
                missed += [] if met else [text.split(";")[0]]
    print("short: " + "; ".join(missed) if missed else "every target met")
    return bool(missed)


if __name__ == "__main__":
    measures = {"accuracy": accuracy, "frequencies": frequencies, "speed": speed}
    by_name = {data.name: data for data in SETS}
    if len(sys.argv) < 2 or sys.argv[1] not in measures or not set(sys.argv[2:]) <= set(by_name):
        sys.exit(f"{__doc__}\nSets: {', '.join(by_name)}")
    sys.exit(report(measures[sys.argv[1]], [by_name[name] for name in sys.argv[2:]] or SETS))
