"""--mnv, on reads that are drawn from known haplotypes."""

import random

import pysam
import pysam.bcftools
import pytest
from file_helpers import call, fasta, write_alignments

import ebcore

RNG = random.Random(1)
BASES = "".join(RNG.choices("ACGT", k=3000))
# By position: the haplotypes there, each as the offsets that it changes, with its fraction of the first pool.
PLANTED = {
    300: {(0, 1): 0.3},
    600: {(0, 2): 0.2},
    900: {(0,): 0.3, (1,): 0.3},
    1200: {(0, 1): 0.2, (0,): 0.3},
    1500: {(0, 1, 2): 0.4, (2,): 0.1},
    1800: {(0, 3): 0.3},
    2100: {(0, 2, 4): 1.0},
    2400: {tuple(range(0, 11, 2)): 0.5},
}


def changed(position, offsets, length):
    return "".join(
        "CGTA"["ACGT".index(base)] if n in offsets else base for n, base in enumerate(BASES[position - 1 :][:length])
    )


def write_pool(path, seed, scale):
    rng, reads = random.Random(seed), []
    for number, start in enumerate(sorted(rng.choices(range(len(BASES) - 60), k=20_000))):
        bases = list(BASES)
        for position, fractions in PLANTED.items():
            offsets = rng.choices(
                [*fractions, ()],
                [*(scale * fraction for fraction in fractions.values()), 1 - scale * sum(fractions.values())],
            )[0]
            bases[position - 1 : position + 11] = changed(position, offsets, 12)
        text = "".join(rng.choice("ACGT") if rng.random() < 0.003 else base for base in bases[start : start + 60])
        reads.append(f"r{number}\t{16 * (number % 2)}\tc\t{start + 1}\t60\t60M\t*\t0\t0\t{text}\t{'?' * 60}")
    write_alignments(path, ["@HD\tVN:1.6\tSO:coordinate", f"@SQ\tSN:c\tLN:{len(BASES)}"], reads)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("mnvs")
    (path / "ref.fa").write_text(fasta({"c": BASES}))
    write_pool(str(path / "a.bam"), 1, 1)
    write_pool(str(path / "b.bam"), 2, 0.5)
    return path


@pytest.fixture(autouse=True)
def inside(folder, monkeypatch):
    monkeypatch.chdir(folder)


OPTIONS = ("-f", "ref.fa", "--haploids", 20, "a.bam", "b.bam")


def test_each_haplotype_has_a_record_with_its_own_frequency():
    expected = {(1800, (0,)): 0.3, (1803, (0,)): 0.3, (2400, (0,)): 0.5, (2402, (0, 2, 4, 6)): 0.5, (2410, (0,)): 0.5}
    for position in PLANTED.keys() - {1800, 2400}:
        expected |= {
            (position + own[0], tuple(n - own[0] for n in own)): fraction for own, fraction in PLANTED[position].items()
        }
    found = ebcore.call_files(["a.bam", "b.bam"], reference="ref.fa", haploids=20, mnv=True, output="x.vcf")
    fractions = dict(
        zip(
            zip(found.position.tolist(), found.ref.tolist(), found.alt.tolist(), strict=True),
            found.frequency,
            strict=True,
        )
    )
    spelt = {
        (p, changed(p, (), own[-1] + 1), changed(p, own, own[-1] + 1)): fraction
        for (p, own), fraction in expected.items()
    }
    assert fractions.keys() == spelt.keys()
    for key, fraction in spelt.items():
        assert fractions[key] == pytest.approx([fraction, fraction / 2], abs=0.075), (
            key
        )  # three standard errors at 400 reads
    assert set(found.to_pandas().kind) == {"SNV", "MNV"}
    assert len(pysam.bcftools.norm("-f", "ref.fa", "-c", "e", "x.vcf").split("\nc\t")) == 1 + len(spelt)


@pytest.mark.parametrize("size", [1, 2, 7, 1001])
def test_chunks_part_no_mnv(size):
    regions = [f"--region=c:{position - 3}-{position + 14}" for position in PLANTED]
    expected = call(*OPTIONS, "--mnv", *regions).records
    assert call(*OPTIONS, "--mnv", *regions, "--chunk-size", size, "-t", 2).records == expected


def test_the_sync_file_and_snvs_on_other_molecules_stay_as_they_were(folder):
    plain, joined = (
        call(*OPTIONS, "--sync", "plain.sync").records,
        call(*OPTIONS, "--mnv", "--sync", "joined.sync").records,
    )
    assert (folder / "plain.sync").read_text() == (folder / "joined.sync").read_text()
    assert [record.split("\t")[1] for record in joined if record in plain] == [
        "900",
        "901",
        "1800",
        "1803",
        "2400",
        "2410",
    ]


def test_a_listed_snv_keeps_a_record_beside_its_mnv(folder):
    (folder / "sites.vcf").write_text(f"c\t301\t.\t{BASES[300]}\t{changed(301, (0,), 1)}\n")
    records = [record.split("\t") for record in call(*OPTIONS, "--mnv", "--sites", "sites.vcf").records]
    assert [(record[1], len(record[3]), record[6]) for record in records[:2]] == [
        ("300", 2, "PASS"),
        ("301", 1, "InMNV"),
    ]


def test_a_pileup_is_refused(folder):
    (folder / "x.pileup").write_text(pysam.mpileup("-f", "ref.fa", "a.bam"))
    call("--haploids", 20, "--mnv", "x.pileup").assert_refused("--mnv needs alignments")
