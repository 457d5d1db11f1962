from collections import Counter
from dataclasses import replace

import pysam
import pysam.bcftools
import pytest
from simulators.short_reads import Planted, Settings, main, simulate

SETTINGS = Settings(
    lengths=(2000, 1000),
    haploids=(4, 10),
    depths=(600, 400),
    snv_rate=0.01,
    indel_rate=0.01,
    strand_hotspot_rate=0.001,
    hotspot_rate=0.001,
    hotspot_error=0.3,
    homopolymer_error=0.005,
    planted=(Planted("chr1", 500, "-7", (4, 0)), Planted("chr2", 500, "snv", (1, 5))),
)


@pytest.fixture(scope="module")
def simulation(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reads")
    return folder, simulate(SETTINGS, folder)


def pileup(folder, pool):
    """Count the alleles at each site, spelled as samtools does: 'A', 'a' (reverse strand), 'A+2CG', 'A-1N'."""
    with pysam.AlignmentFile(folder / f"pool{pool}.bam") as bam:
        columns = bam.pileup(min_base_quality=0, ignore_overlaps=False)
        return {(c.reference_name, c.reference_pos + 1): c.get_query_sequences(add_indels=True) for c in columns}


def assert_binomial(count, total, chance):
    assert abs(count / total - chance) < 0.02 + 4.5 * (chance * (1 - chance) / total) ** 0.5


def test_truth_is_normalised(simulation):
    folder, truth = simulation
    output = pysam.bcftools.norm("-f", str(folder / "ref.fa"), str(folder / "truth.vcf"))
    records = [line.split("\t") for line in output.splitlines() if not line.startswith("#")]
    assert len(records) > 50
    assert [(r[0], int(r[1]), r[3], r[4], r[7]) for r in records] == [
        (v.contig, v.position, v.ref, v.alt, "CARRIERS={},{}".format(*v.carriers)) for v in truth.variants
    ]


@pytest.mark.parametrize("pool", [0, 1])
def test_reads_carry_the_truth(simulation, pool):
    folder, truth = simulation
    sites = pileup(folder, pool + 1)
    for variant in truth.variants:
        change = len(variant.alt) - len(variant.ref)
        spelling = f"{variant.ref[0]}{change:+}{variant.alt[1:] or 'N' * -change}" if change else variant.alt
        alleles = [allele.upper() for allele in sites[variant.contig, variant.position]]
        found = sum(allele[1:] == spelling[1:] if change else allele == spelling for allele in alleles)
        # A read shows an indel only if it goes on past it.
        spanning = 1 - len(variant.ref) / SETTINGS.read_length if change else 1
        assert_binomial(found, len(alleles), spanning * variant.carriers[pool] / SETTINGS.haploids[pool])
    assert {hotspot.strands for hotspot in truth.hotspots} > {"+-"}
    for hotspot in truth.hotspots:
        for strand, case in [("+", str.isupper), ("-", str.islower)]:
            bases = [allele[0].upper() for allele in sites[hotspot.contig, hotspot.position] if case(allele)]
            assert_binomial(bases.count(hotspot.alt), len(bases), hotspot.error_rate * (strand in hotspot.strands))


def test_mate_fields_are_those_that_samtools_works_out(simulation, tmp_path):
    by_name, fixed = str(tmp_path / "by_name.bam"), str(tmp_path / "fixed.bam")
    pysam.sort("-n", "-o", by_name, str(simulation[0] / "pool1.bam"))
    pysam.fixmate(by_name, fixed)
    ours, theirs = ([line.split("\t")[:9] for line in pysam.view(path).splitlines()] for path in (by_name, fixed))
    assert ours == theirs
    assert any(0 < int(fields[8]) < 2 * SETTINGS.read_length for fields in ours)


def test_errors_follow_qualities(tmp_path):
    reference = simulate(Settings(lengths=(1000,), depths=(500,), snv_rate=0, indel_rate=0), tmp_path).reference["chr1"]
    seen, wrong = Counter(), Counter()
    with pysam.AlignmentFile(tmp_path / "pool1.bam") as bam:
        for read in bam:
            seen.update(read.query_qualities)
            columns = zip(read.query_sequence, reference[read.reference_start :], read.query_qualities, strict=False)
            wrong.update(quality for base, ref, quality in columns if base != ref)
    assert seen.total() == 500_000
    for quality, count in seen.items():
        expected = count * 10 ** (-quality / 10)
        assert abs(wrong[quality] - expected) < 4 * expected**0.5 + 1


def test_amplicons_with_uneven_shares(tmp_path):
    planted = tuple(Planted("chr1", position, "snv", (1,)) for position in (20, 40, 60))
    settings = Settings(lengths=(100,), haploids=(2,), depths=(2000,), snv_rate=0, amplicon=True, planted=planted)
    truth = simulate(replace(settings, fraction_concentration=0.2), tmp_path)
    with pysam.AlignmentFile(tmp_path / "pool1.bam") as bam:
        assert Counter((read.flag, read.reference_start, read.reference_end) for read in bam) == {(0, 0, 100): 2000}
    sites = pileup(tmp_path, 1)
    imbalances = [abs(sites["chr1", v.position].count(v.alt) / 2000 - 0.5) for v in truth.variants]
    assert min(imbalances) > 0.1
    assert max(imbalances) - min(imbalances) < 0.02


def test_command_and_library_write_the_same_bytes(tmp_path):
    main([str(tmp_path / "a"), "--lengths", "900", "--haploids", "4", "6", "--plant", "chr1:300:+AC:1,0"])
    simulate(Settings(lengths=(900,), haploids=(4, 6), planted=(Planted("chr1", 300, "+AC", (1, 0)),)), tmp_path / "b")
    files = [{path.name: path.read_bytes() for path in (tmp_path / name).iterdir()} for name in "ab"]
    assert len(files[0]) == 7
    assert files[0] == files[1]
