#!/usr/bin/env python3
"""Run the `ebcore` on PATH over the acceptance sets and print each figure beside its target.

    accept.py accuracy [SET...]    true and false calls at --fdr 0.05
    accept.py speed [SET...]       one-thread CPU time against bcftools and bare decoding

Exits 1 where a target is missed. Simulated sets are made on first use (see make_pools.py for what
that needs; 1 to 5 minutes each) and kept in $EBCORE_BENCH_CACHE, or ~/.cache/ebcore-bench. The public
sets, which docs/benchmarks.md describes, are looked for in $EBCORE_BENCH_DATA.
"""

import os
import resource
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from score import score

HERE = Path(__file__).resolve().parent
CACHE = Path(os.environ.get("EBCORE_BENCH_CACHE", Path.home() / ".cache/ebcore-bench"))


@dataclass(frozen=True)
class DataSet:
    name: str
    options: str
    snv: tuple[int, float] | None = None  # fewest true calls, highest false share
    indel: tuple[int, float] | None = None
    speedup: float | None = None  # over bcftools
    recipe: str | None = None  # arguments of make_pools.py; None for real reads

    def folder(self) -> Path:
        if self.recipe is None:
            folder = Path(os.environ.get("EBCORE_BENCH_DATA", CACHE)).resolve() / self.name
            if not folder.exists():
                sys.exit(f"{folder} is missing: set EBCORE_BENCH_DATA to the folder of the public sets")
            return folder
        folder = CACHE / self.name
        if not (folder / "done").exists():
            subprocess.run([sys.executable, HERE / "make_pools.py", folder, *self.recipe.split()], check=True)
            (folder / "done").touch()
        return folder

    def command(self, output: str) -> str:
        inputs = "pool*.bam" if any(self.folder().glob("pool*.bam")) else "pools.mpileup.gz"
        return f"ebcore call -f ref.fa {self.options} --fdr 0.05 --threads 1 -o {output} {inputs}"


SETS = [
    DataSet("giab_mix", "--haploids 10", (242, 0.06), (31, 0.12)),
    DataSet("ceu_pools", "--haploids 22", (450, 0.12), speedup=4),
    DataSet("hiv_mix", "--haploids unknown --pool-names test,control --control control", (90, 0.10)),
    DataSet("shallow", "--haploids 20", (3500, 0.06), (340, 0.08), recipe="--hotspots 0.002 --seed 1"),
    DataSet(
        "deep", "--haploids 100", (378, 0.07), (38, 0.10), speedup=8,
        recipe="--length 50000 --pools 4 --haploids 100 --depth 1000 --hotspots 0.01 --seed 2",
    ),
    DataSet(
        "null", "--haploids 40", (0, 0.0), (0, 0.0),
        recipe="--length 100000 --pools 3 --haploids 40 --depth 150 --snv-rate 0 --indel-rate 0"
        " --hotspots 0.005 --seed 3",
    ),
    DataSet(
        "individuals", "--haploids 2", (1690, 0.06), (143, 0.08),
        recipe="--length 200000 --pools 20 --haploids 2 --depth 6 --hotspots 0.002 --seed 4",
    ),
    DataSet("wide", "--haploids 20", speedup=6, recipe="--length 2000000 --hotspots 0.002 --seed 5"),
]  # fmt: skip


def cpu_seconds(command: str, folder: Path) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    run = subprocess.run(["bash", "-o", "pipefail", "-c", command], cwd=folder, capture_output=True, text=True)
    if run.returncode:
        sys.exit(f"{run.stderr[-2000:]}\nfailed on {folder.name}: {command}")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def accuracy(data: DataSet, scratch: str, kinds: tuple[str, ...] = ("snv", "indel")) -> list[tuple[bool, str]]:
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


def speed(data: DataSet, scratch: str) -> list[tuple[bool, str]]:
    if not data.speedup:
        return []
    commands = [
        data.command(f"{scratch}/ours.vcf"),
        "bcftools mpileup -B -Ou -d 1000000 -a AD -f ref.fa pool*.bam | bcftools call -mv -o /dev/null",
        "for bam in pool*.bam; do samtools view -c $bam; done",
    ]
    runs = [[cpu_seconds(command, data.folder()) for command in commands] for _ in range(3)]
    ours, bcftools, decoding = map(statistics.median, zip(*runs, strict=True))
    text = f"{ours:.2f} s, {bcftools / ours:.1f}x faster than bcftools, {ours / decoding:.1f}x bare decoding"
    return [(bcftools / ours >= data.speedup, f"{data.name}: {text}; target {data.speedup}x")]


def report(measure, sets: list[DataSet]) -> int:
    missed = []
    with tempfile.TemporaryDirectory() as scratch:
        for data in sets:
            for met, text in measure(data, scratch):
                print("ok   " if met else "SHORT", text, flush=True)
                missed += [] if met else [text.split(";")[0]]
    print("short: " + "; ".join(missed) if missed else "every target met")
    return bool(missed)


if __name__ == "__main__":
    measures, by_name = {"accuracy": accuracy, "speed": speed}, {data.name: data for data in SETS}
    if len(sys.argv) < 2 or sys.argv[1] not in measures or not set(sys.argv[2:]) <= set(by_name):
        sys.exit(f"{__doc__}\nSets: {', '.join(by_name)}")
    sys.exit(report(measures[sys.argv[1]], [by_name[name] for name in sys.argv[2:]] or SETS))
