"""Find the real data sets, and make the simulated ones on first use."""

import os
import shutil
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import pysam
from commands import CannotRun, quoted, run
from scoring import FDR
from simulators import amplicons
from simulators.aligned_reads import UnlinkedPools, WildPools, simulate_unlinked, simulate_wild
from simulators.common import Variant, write_truth

CACHE = Path(os.environ.get("EBCORE_BENCH_CACHE") or Path.home() / ".cache/ebcore-bench").resolve()

# The cache knows a set only by its name: one whose settings change needs a new one.
UNLINKED = {
    "shallow": UnlinkedPools(seed=1, hotspot_rate=0.002),
    "deep": UnlinkedPools(seed=2, length=50_000, pools=4, haploids=100, depth=1000, hotspot_rate=0.01),
    "null": UnlinkedPools(
        seed=3, length=100_000, pools=3, haploids=40, depth=150, snv_rate=0, indel_rate=0, hotspot_rate=0.005
    ),
    "individuals": UnlinkedPools(seed=4, length=200_000, pools=20, haploids=2, depth=6, hotspot_rate=0.002),
    "wide": UnlinkedPools(seed=5, length=2_000_000, hotspot_rate=0.002),
}
WILD = WildPools(seed=11, paralogs=0.1)
WILD_INDELS = WildPools(seed=12, pools=3, haploids=40, depth=80, diversity=0.003, long_indels=0.2)
LIBRARIES = amplicons.Amplicons(seed=21, depth=2000, variants=150, frequencies=(0.02, 0.5))


def folder_of(name: str) -> Path:
    """Return the folder of a set. Making a simulated one takes up to five minutes."""
    if name in UNLINKED:
        return cached(name, partial(simulate_unlinked, UNLINKED[name]))
    if name == "wild":
        return cached(name, _make_wild)
    if name == "wild_indels":
        return cached(name, partial(simulate_wild, WILD_INDELS))
    if name == "libraries":
        return cached("replicate_libraries", _make_libraries)
    data = os.environ.get("EBCORE_BENCH_DATA")
    if not data or not Path(data, name).is_dir():
        raise CannotRun(f"set EBCORE_BENCH_DATA to a folder that holds the real set {name}")
    return Path(data, name).resolve()


def cached(name: str, make: Callable[[Path], object]) -> Path:
    """Return a folder of the cache, which `make` fills unless an earlier run finished it."""
    folder = CACHE / name
    if not (folder / "done").exists():
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        try:
            make(folder)
        except (ModuleNotFoundError, FileNotFoundError) as error:
            raise CannotRun(f"cannot make {name}: {error}") from error
        (folder / "done").touch()
    return folder


def call_variants(folder: Path, options: str, vcf: Path) -> None:
    """Run the `ebcore` on PATH over a set's pools."""
    inputs = "pool*.bam" if any(folder.glob("pool*.bam")) else "pools.mpileup.gz"
    run(f"ebcore call -f ref.fa {options} --fdr {FDR} --threads 1 -o {quoted(vcf)} {inputs}", folder)


def _make_wild(folder: Path) -> None:
    # A stretch of the human genome, for its repeats.
    simulate_wild(replace(WILD, genome=folder_of("ceu_pools") / "ref.fa"), folder)


def _make_libraries(folder: Path) -> None:
    truth = amplicons.simulate_amplicons(LIBRARIES, folder)
    with pysam.FastaFile(str(folder / "ref.fa")) as fasta:
        genome = fasta.fetch(amplicons.CONTIG)
    variants = (Variant(amplicons.CONTIG, position, genome[position - 1], alt) for position, alt in truth)
    write_truth({amplicons.CONTIG: genome}, variants, folder)
