"""Write the simulated files of galaxy_tool/test-data again: python tests/galaxy/make_data.py"""

import gzip
import hashlib
import os
import shutil
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pysam

import ebcore

ROOT = Path(__file__).resolve().parents[2]
FOLDER = ROOT / "galaxy_tool" / "test-data"
sys.path.insert(0, str(ROOT / "benchmarks"))

from simulators.amplicons import Amplicons, simulate_amplicons  # noqa: E402
from simulators.designs import Genes, Lines, Wild, draw_lines, draw_wild, write_genes  # noqa: E402
from simulators.groups import sync_text  # noqa: E402
from simulators.short_reads import Planted, Settings, simulate  # noqa: E402

PLANTED_SITES, REGRESSION_SITES = 19, 600
SHEET_COLUMNS = {"time": "generation", "lines": "line", "covariate": "latitude", "adjust": "altitude"}  # by argument
# Pools 1 and 2 hold ten diploids each, and pool 3 holds two. The tests expect these frequencies.
SETTINGS = Settings(
    seed=3,
    lengths=(900, 600),
    haploids=(20, 20, 4),
    depths=(120,),
    snv_rate=0,
    indel_rate=0,
    planted=(
        Planted("chr1", 250, "snv", (10, 4, 0)),
        Planted("chr1", 400, "snv", (0, 16, 0)),
        Planted("chr1", 520, "-3", (10, 0, 0)),
        Planted("chr1", 650, "snv", (10, 10, 2)),  # as common in pool 3, which serves as the control
        Planted("chr2", 300, "snv", (4, 10, 0)),
    ),
)


def write_cram(bam: Path, reference: dict[str, str], cram: Path) -> None:
    """Given a FASTA file, htslib would record its absolute path, so it finds the contigs by checksum instead."""
    with pysam.AlignmentFile(str(bam)) as source:
        header = source.header.to_dict()
        for contig in header["SQ"]:
            contig["M5"] = hashlib.md5(reference[contig["SN"]].encode()).hexdigest()
            (bam.parent / contig["M5"]).write_text(reference[contig["SN"]])
        os.environ["REF_PATH"] = os.environ["REF_CACHE"] = f"{bam.parent}/%s"
        with open(cram, "wb") as file, pysam.AlignmentFile(file, "wc", header=header) as out:
            for read in source:
                out.write(read)
    with open(cram, "r+b") as file:  # the file's id would be the start of its path
        file.seek(6)
        file.write(cram.name.encode().ljust(20, b"\0"))


def as_sync(pileup: str) -> str:
    """The pileup must have one letter for each read."""
    rows = ["#chr\tpos\tref\tnorth\tsouth"]
    for line in pileup.splitlines():
        contig, position, ref, *columns = line.split("\t")
        pools = [bases.upper().replace(".", ref).replace(",", ref) for bases in columns[1::3]]
        counts = [":".join(str(bases.count(letter)) for letter in "ATCGN*") for bases in pools]
        rows.append("\t".join([contig, position, ref, *counts]))
    return "\n".join(rows) + "\n"


def write_two_samples(made: Path) -> None:
    """Five males and ten females in one file. They have an MNV, and only the males' reads of chr2 should count."""
    planted = (
        Planted("chr1", 250, "snv", (10, 20)),
        Planted("chr1", 251, "snv", (10, 20)),
        Planted("chr2", 300, "snv", (4, 10)),
    )
    simulate(replace(SETTINGS, haploids=(10, 20), planted=planted), made)
    reads = []
    for number, sample in enumerate(("males", "females"), 1):
        with pysam.AlignmentFile(str(made / f"pool{number}.bam")) as pool:
            header = pool.header.to_dict() | {"RG": [{"ID": name, "SM": name} for name in ("males", "females")]}
            for read in pool:
                read.set_tag("RG", sample)
                reads.append(read)
    with pysam.AlignmentFile(str(FOLDER / "two_samples.bam"), "wb", header=header) as out:
        for read in sorted(reads, key=lambda read: (read.reference_id, read.reference_start)):
            out.write(read)
    columns = "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO"
    (FOLDER / "sites.vcf").write_text(f"##fileformat=VCFv4.2\n{columns}\nchr1\t400\t.\tG\tA\t.\t.\t.\n")


def write_amplicons(made: Path) -> None:
    settings = Amplicons(
        amplicons=4, templates=(200, 200), copy_error=3e-4, depth=300, variants=6, frequencies=(0.05, 0.7)
    )
    print("The virus has", simulate_amplicons(settings, made))
    for source, target in {
        "pool1.bam": "library1.bam",
        "pool2.bam": "library2.bam",
        "ref.fa": "virus.fa",
        "primers.bed": "primers.bed",
    }.items():
        shutil.copy(made / source, FOLDER / target)


def write_cross() -> None:
    os.chdir(ROOT / "test-data" / "cross")  # the VCF's header names the inputs as they are given
    ebcore.call_files(
        samples="samples.tsv", reference="ref.fa", output=FOLDER / "cross.vcf", sync=FOLDER / "cross.sync"
    )
    shutil.copy("samples.tsv", FOLDER / "groups.tsv")


def write_regressions() -> None:
    """The first sites have an effect, and start at a frequency from which it can show."""
    studies = {
        "lines": draw_lines(Lines(sites=2000, fraction=0.1, selection=0.1, sizes=(1000,) * 3), 1),
        "wild": draw_wild(Wild(sites=2000, fraction=0.1, pools=20, slope=0.3, follow_altitude=0.001, drift=0.01), 1),
    }
    for name, data in studies.items():
        planted = np.flatnonzero((data.effect > 0) & (np.abs(data.start - 0.4) < 0.3))[:PLANTED_SITES]
        rows = np.append(planted, np.flatnonzero(data.effect == 0))[:REGRESSION_SITES]
        (FOLDER / f"{name}.sync").write_text(sync_text(data.alt[rows], data.depth[rows]))
        columns = {
            title: np.ravel(data.arguments[key]) for key, title in SHEET_COLUMNS.items() if key in data.arguments
        }
        cells = zip(*columns.values(), strict=True)
        lines = [["name", "haploids", *columns], *([f"p{n}", 80, *own] for n, own in enumerate(cells))]
        (FOLDER / f"{name}.tsv").write_text("".join("\t".join(map(str, line)) + "\n" for line in lines))


def write_cases() -> None:
    texts, _ = write_genes(Genes(genes=40, risky=2, added=60), 1)
    for name, text in zip(("cases.sync", "cases.tsv", "genes.bed"), texts.values(), strict=True):
        (FOLDER / name).write_text(text)


def main() -> None:
    write_cross()
    write_regressions()
    write_cases()
    for write in (write_two_samples, write_amplicons):
        with tempfile.TemporaryDirectory() as name:
            write(Path(name))
    with tempfile.TemporaryDirectory() as name:
        made = Path(name)
        truth = simulate(SETTINGS, made)
        for file in ("ref.fa", "pool1.bam", "pool2.bam", "pool3.bam"):
            shutil.copy(made / file, FOLDER)
        (FOLDER / "ref.fa.gz").write_bytes(gzip.compress((made / "ref.fa").read_bytes(), mtime=0))
        write_cram(made / "pool2.bam", truth.reference, FOLDER / "pool2.cram")

        pools = ["-B", "-f", str(made / "ref.fa"), str(made / "pool1.bam"), str(made / "pool2.bam")]
        (FOLDER / "pools.pileup").write_text(pysam.mpileup("-r", "chr1", *pools))
        letters_only = ["--no-output-ends", *["--no-output-ins", "--no-output-del"] * 2]
        sync = as_sync(pysam.mpileup(*letters_only, *pools))
        (FOLDER / "pools.sync.gz").write_bytes(gzip.compress(sync.encode(), mtime=0))
    (FOLDER / "regions.bed").write_text("chr1\t100\t300\n")


if __name__ == "__main__":
    main()
