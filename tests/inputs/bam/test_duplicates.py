"""Copies of a molecule count once, marked or not. Molecules that only share their ends all count."""

import random
from dataclasses import replace

import numpy as np
import pysam
import pytest
from counting_support import Read, random_bases, raw_counts, write_bam, write_study
from simulators.short_reads import Settings, simulate

import ebcore

BASES = random_bases(random.Random(1), 20_000)
READ = 50


def fragment(name, start, size, is_paired, is_reverse=False):
    last = start + size - READ
    if not is_paired:
        return [Read(start, f"{READ}M", BASES[start : start + READ], flag=16 * is_reverse, name=name)]
    return [
        Read(own, f"{READ}M", BASES[own : own + READ], flag=flag, name=name, mate_start=mate)
        for own, flag, mate in ((start, 99, last), (last, 147, start))
    ]


def library(molecules, span, is_paired, copied, first=0):
    """Each molecule's reads, and then those of its copies, which make up this fraction of all."""
    rng = np.random.default_rng(2)
    starts, sizes = first + rng.integers(span, size=molecules), rng.integers(100, 300, molecules)
    copies = rng.geometric(1 - copied, molecules)
    return [
        read
        for number in range(molecules)
        for copy in range(copies[number])
        for read in fragment(
            f"m{first}.{number}.{copy}", int(starts[number]), int(sizes[number]), is_paired, number % 2
        )
    ]


def counted_reads(folder, *files):
    """The reads that count, and the summary's fraction of duplicates, of one pool."""
    fasta, bams = write_study(folder, {"c": BASES}, *files)
    (folder / "sheet.tsv").write_text("name\tpath\thaploids\n" + "".join(f"pool\t{bam}\t20\n" for bam in bams))
    summary = ebcore.call_files(samples=folder / "sheet.tsv", reference=fasta).summary
    (pool,) = summary["pools"]
    return pool["mean_depth"] * summary["sites"] / READ, pool["duplicate_fraction"]


@pytest.mark.parametrize("copied", [0, 0.1, 0.4, 0.85])
@pytest.mark.parametrize(
    ("is_paired", "span", "error"), [(True, 19_000, 0.02), (True, 500, 0.04), (False, 12_000, 0.08)]
)
def test_the_depth_is_that_of_the_molecules(tmp_path, is_paired, span, error, copied):
    reads, fraction = counted_reads(tmp_path, library(3000, span, is_paired, copied))
    assert reads == pytest.approx(3000 * (1 + is_paired), rel=error)
    assert fraction == pytest.approx(copied, abs=error)


@pytest.mark.parametrize("copied", [0, 0.3])
def test_single_reads_too_deep_to_tell_copies_keep_their_depth(tmp_path, copied):
    reads = library(15_000, 600, False, copied)
    assert counted_reads(tmp_path, reads)[0] >= 0.97 * len(reads)


@pytest.mark.parametrize("is_paired", [True, False])
@pytest.mark.parametrize(("depth", "frayed", "sheared"), [(4, 0, 0), (30, 0, 0), (400, 0, 0), (60, 6, 0), (30, 0, 150)])
def test_ends_that_primers_or_enzymes_set_mean_nothing(tmp_path, is_paired, depth, frayed, sheared):
    rng = random.Random(3)
    reads = [
        read
        for start in range(100, 19_000, 400)
        for copy in range(depth)
        for read in fragment(
            f"a{start}.{copy}", start + rng.randint(0, frayed), 120 + rng.randint(0, sheared), is_paired
        )
    ]
    assert counted_reads(tmp_path, reads) == (pytest.approx(len(reads)), 0)


def test_the_strays_before_a_panels_first_target_do_not_pass_for_amplicons(tmp_path):
    strays = [
        read
        for start in range(0, 18_000, 200)
        for copy in range(30)
        for read in fragment(f"s{start}.{copy}", start, 150, True)
    ]
    reads, _ = counted_reads(tmp_path, strays + library(3000, 1000, True, 0.9, first=18_500))
    assert reads == pytest.approx(2 * 3090, rel=0.05)


def test_an_amplicon_in_a_sheared_library_keeps_its_reads(tmp_path):
    pile = [read for copy in range(2000) for read in fragment(f"a{copy}", 19_500, 200, True)]
    assert counted_reads(tmp_path, library(3000, 19_000, True, 0.4) + pile)[0] == pytest.approx(10_000, rel=0.01)


def test_copies_in_two_lanes_of_a_library_count_once(tmp_path):
    reads = library(3000, 19_000, True, 0.5)
    lanes = [[read for read in reads if sum(read.name.encode()) % 2 == lane] for lane in range(2)]
    assert counted_reads(tmp_path, *lanes)[0] == pytest.approx(6000, rel=0.03)


def test_marked_duplicates_are_in_the_fraction(tmp_path):
    reads = [
        replace(read, flag=read.flag | 1024 * (not read.name.endswith(".0")))
        for read in library(3000, 19_000, True, 0.4)
    ]
    assert counted_reads(tmp_path, reads) == (pytest.approx(6000), pytest.approx(1 - 6000 / len(reads)))


def test_a_copy_is_known_by_its_unclipped_start(tmp_path):
    reads = library(3000, 19_000, False, 0.4)
    clipped = [
        replace(read, start=read.start + 5 * (not read.flag), cigar="45M5S" if read.flag else "5S45M")
        if read.name.endswith(".1")
        else read
        for read in reads
    ]
    fasta, (bam,) = write_study(tmp_path, {"c": BASES}, reads)
    plain, found = (
        ebcore.call_files(own, reference=fasta, haploids=20).summary["pools"][0]["duplicate_fraction"]
        for own in (bam, write_bam(tmp_path / "clipped.bam", {"c": BASES}, clipped))
    )
    assert found == pytest.approx(plain, abs=0.01)


@pytest.fixture(scope="module")
def amplified(tmp_path_factory):
    folder = tmp_path_factory.mktemp("amplified")
    settings = Settings(lengths=(30_000,), haploids=(40,), fragment_mean=140, fragment_sd=20, copies=2, miscopied=1e-4)
    return folder, simulate(settings, folder)


def test_a_miscopied_molecule_is_no_variant(amplified):
    folder, truth = amplified
    calls = ebcore.call_files(folder / "pool1.bam", reference=folder / "ref.fa", haploids=40, report=folder / "r.html")
    is_true = np.isin(calls.position, [variant.position for variant in truth.variants])
    assert is_true.sum() >= 0.6 * len(truth.variants) and is_true.mean() >= 0.9
    assert f">{calls.summary['pools'][0]['duplicate_fraction']:.0%}<" in (folder / "r.html").read_text()


def test_the_fraction_is_that_which_samtools_marks(amplified, tmp_path):
    folder, by_name, fixed, ordered, marked = amplified[0], *(str(tmp_path / f"{step}.bam") for step in range(4))
    pysam.sort("-n", "-o", by_name, str(folder / "pool1.bam"))
    pysam.fixmate("-m", by_name, fixed)
    pysam.sort("-o", ordered, fixed)
    pysam.markdup(ordered, marked)
    own, theirs = (
        ebcore.call_files(bam, reference=folder / "ref.fa", haploids=40).summary["pools"][0]["duplicate_fraction"]
        for bam in (folder / "pool1.bam", marked)
    )
    assert own == pytest.approx(theirs, abs=0.005)


def test_the_copies_that_count_do_not_depend_on_the_chunks(amplified):
    given = amplified[0] / "pool1.bam", amplified[0] / "ref.fa"
    settings = {"realigned": True, "deduplicated": True}
    assert raw_counts(*given, **settings, chunk_size=1000, threads=2) == raw_counts(*given, **settings)
