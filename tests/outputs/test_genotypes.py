"""What GT says of a pool, and alleles that lie in or under an indel."""

import random

import pysam
import pytest
from counting_support import random_bases, read_of, write_pileup, write_study

import ebcore


def genotypes(folder, cells, haploids):
    """GT of each pool, at a site of reference A with these sync cells (A:T:C:G:N:deleted), among clean sites."""
    rng = random.Random(1)
    rows = [[f"200:{int(rng.random() < 0.02)}:0:0:0:0" for _ in cells] for _ in range(3000)] + [cells]
    (folder / "in.sync").write_text(
        "".join("\t".join(["c", str(2 * at), "A", *row]) + "\n" for at, row in enumerate(rows, 1))
    )
    ebcore.call_files(folder / "in.sync", haploids=haploids, output=folder / "out.vcf")
    (record,) = (line for line in (folder / "out.vcf").read_text().splitlines() if line.startswith("c\t"))
    return [cell.split(":")[0] for cell in record.split("\t")[9:]]


@pytest.mark.parametrize("haploids", ["unknown", 5000])
def test_misread_bases_neither_make_a_carrier_nor_unfix_an_allele(tmp_path, haploids):
    expected = {
        "0:200:0:0:0:0": "1/1",
        "1:199:0:0:0:0": "1/1",
        "8:192:0:0:0:0": "0/1",
        "190:10:0:0:0:0": "0/1",
        "199:1:0:0:0:0": "0/0",
        "30:1:0:0:0:0": "0/0",
        "0:0:0:0:0:0": "./.",
    }
    assert genotypes(tmp_path, list(expected), haploids) == list(expected.values())


@pytest.mark.parametrize("haploids", ["unknown", 50])
@pytest.mark.parametrize(("cell", "expected"), [("0:184:16:0:0:0", "1/2"), ("0:100:60:40:0:0", "1/2/3")])
def test_every_called_allele_of_a_pool_is_in_its_genotype(tmp_path, haploids, cell, expected):
    assert genotypes(tmp_path, [cell], haploids) == [expected]


@pytest.mark.parametrize(
    ("haploids", "expected"),
    [(20, ["0/1", "./.", "./1", "0/0", "0/0"]), (2, ["0/1", "./.", "./1", "./0", "0/0"])],
)
def test_a_deleted_base_is_not_the_reference(tmp_path, haploids, expected):
    cells = ["50:50:0:0:0:0", "2:0:0:0:0:98", "0:50:0:0:0:50", "50:0:0:0:0:50", "99:0:0:0:0:1"]
    assert genotypes(tmp_path, cells, haploids) == expected


@pytest.mark.parametrize("form", ["bam", "pileup"])
def test_an_snv_is_called_where_the_other_molecules_lack_the_base(tmp_path, form):
    bases = random_bases(random.Random(3), 3000) + "ACGTCATG" + random_bases(random.Random(4), 3000)
    reads = []
    for number, start in enumerate(list(range(5900)) * 2):
        change = (3004, "C") if number % 5 == 0 else (3001, "-6")
        if not 2900 < start < 3008:
            reads.append(read_of(bases, start, start + 100, flag=16 * (number % 2)))
        elif start < 3001 and (change[1] == "C" or start > 2908):
            reads.append(read_of(bases, start, start + 106, change, flag=16 * (number % 2)))
    fasta, inputs = write_study(tmp_path, {"c": bases}, reads)
    if form == "pileup":
        inputs = write_pileup(tmp_path / "pileup", fasta, inputs)
    calls = ebcore.call_files(inputs, reference=fasta, haploids=20, sync=tmp_path / "sync", output=tmp_path / "vcf")
    assert calls.position.tolist() == [3001, 3004]
    assert calls.lfdr[1] < 0.1
    assert (tmp_path / "sync").read_text().endswith(f":{calls.depth[1, 0] - calls.alt_reads[1, 0]}\n")
    assert list(pysam.VariantFile(tmp_path / "vcf"))[1].samples[0]["GT"] == (None, 1)


@pytest.mark.parametrize("haploids", [1, 2, 20, "unknown"])
def test_a_fixed_indel_is_called_although_few_reads_span_its_repeat(tmp_path, haploids):
    bases = random_bases(random.Random(5), 2999) + "G" + "CA" * 43 + "T" + random_bases(random.Random(6), 3000)
    reads = []
    for start in range(5900):
        if start < 2997 and start + 102 > 3089:
            reads.append(read_of(bases, start, start + 102, (3000, "-2"), flag=16 * (start % 2)))
        elif not (start < 3000 and start + 100 > 3084):
            reads.append(read_of(bases, start, start + 100, flag=16 * (start % 2)))
    fasta, bams = write_study(tmp_path, {"c": bases}, reads)
    calls = ebcore.call_files(bams, reference=fasta, haploids=haploids)
    assert (calls.position.tolist(), calls.ref.tolist(), calls.alt_reads.tolist()) == ([3000], ["GCA"], [[9]])
