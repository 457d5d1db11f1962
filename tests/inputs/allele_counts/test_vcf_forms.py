"""However a caller writes a site's counts, each allele gets its own reads and the site's depth."""

from pathlib import Path

import pysam.bcftools
import pytest
from compare_support import SHEET, SYNC, folder, table_of, vcf

import ebcore

__all__ = ["folder"]
# In group a, 70 reads of A and 30 of T. In group b, 10 of A, 30 of T and 60 of G.
THREE_ALLELES = {"T": (200, 200, 0.3, 0.3), "G": (200, 200, 0, 0.6)}


def record(alt, keys, first, second, position=2000, ref="A", verdict="."):
    return f"chr1 {position} . {ref} {alt} . {verdict} . {keys} {first} {first} {second} {second}\n"


def added_rows(text):
    """Depths and frequencies by ALT, of the alleles after the background."""
    rows = (row.split("\t") for row in table_of(text).splitlines()[1:])
    return {row[3]: tuple(map(float, row[4:8])) for row in rows if int(row[1]) >= 2000}


FORMS = {
    "one record": record("T,G", "GT:AD", "0/1:70,30,0", "1/2:10,30,60"),
    "split, with DP": record("T", "AD:DP", "70,30:100", "10,30:100") + record("G", "AD:DP", "70,0:100", "10,60:100"),
    "split, without DP": record("T", "AD", "70,30", "10,30") + record("G", "AD", "70,0", "10,60"),
    "split, with sums kept": record("T", "AD", "70,30", "70,30") + record("G", "AD", "100,0", "40,60"),
    "PoolSNP": record("T,G", "GT:RD:AD:DP", "0/1:70:30:100", "0/1/2:10:30,60:100"),
    "freebayes": record("T,G", "DP:RO:AO", "100:70:30,0", "100:10:30,60"),
    "CRISP": record("T,G", "DP:ADf:ADr:ADb", "100:40,10,0:20,15,0:10,5,0", "100:5,10,20:5,20,30:0,0,10"),
    "by strand": record("T,G", "ADF:ADR", "40,10,0:30,20,0", "5,10,20:5,20,40"),
    "local alleles": record("T,G", "LAA:LAD", "1:70,30", "2,1:10,60,30"),
    "merged": record("T,G", "DP:AD", "100:70,30,.", "100:10,30,60"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_site_with_three_alleles(form, caplog):
    assert added_rows(vcf(extra=FORMS[form])) == THREE_ALLELES
    assert "record" not in caplog.text


@pytest.mark.parametrize("size", range(60, 200, 20))
def test_a_block_never_ends_inside_a_site(size, monkeypatch):
    monkeypatch.setattr("ebcore.inputs.allele_counts.reading._BLOCK_BYTES", size)
    assert added_rows(vcf(extra=FORMS["split, without DP"])) == THREE_ALLELES


def test_a_record_that_is_filtered_or_gone_still_counts_for_the_depth():
    filtered = record("G", "AD", "70,0", "10,60", verdict="low") + record("T", "AD", "70,30", "10,30")
    gone = record("T", "AD:DP", "70,30:100", "10,30:100")
    assert added_rows(vcf(extra=filtered)) == added_rows(vcf(extra=gone)) == {"T": THREE_ALLELES["T"]}


def test_an_snv_and_an_indel_on_the_same_reads_are_not_added_up():
    linked = record("T", "AD", "70,30", "40,60") + record("AC", "AD", "70,30", "40,60")
    assert added_rows(vcf(extra=linked)) == dict.fromkeys(["T", "AC"], (200, 200, 0.3, 0.6))


@pytest.mark.parametrize("steps", ["-a", "-a --atom-overlaps .", "-m- -a", "-m- | -a"])
def test_haplotypes_that_bcftools_cut_into_single_changes(steps):
    haplotypes = record("TC,TG,AG", "GT:AD:DP", "0/1:40,30,20,10:100", "1/2:10,30,55,5:100", ref="AC")
    text = vcf("GT:AD:DP", "0/1:{ref},{alt}:.", extra=haplotypes).replace("AD,Number=.", "AD,Number=R")
    for step in steps.split("|"):
        Path("x.vcf").write_text(text)
        text = pysam.bcftools.norm("--no-version", *step.split(), "x.vcf")
    assert added_rows(text) == {"T": (200, 200, 0.5, 0.85), "G": (200, 200, 0.3, 0.6)}


def test_varscan_counts_only_the_commonest_alt_of_a_pool(caplog):
    keys = "GT:DP:RD:AD"
    apart = record("T,G", keys, "0/1:100:70:30", "2/2:100:0:100")
    assert added_rows(vcf(extra=apart)) == {"T": (200, 200, 0.3, 0), "G": (200, 200, 0, 1)}
    an_error = record("T,G", keys, "0/0:100:99:1", "0/2:100:40:60")
    assert added_rows(vcf(extra=an_error)) == {"G": (200, 200, 0, 0.6)}
    # The 30 reads that the second group leaves unnamed may be T, so T must not seem to be lost there.
    assert added_rows(vcf(extra=record("T,G", keys, "0/1:100:70:30", "0/2:100:10:60"))) == {"G": THREE_ALLELES["G"]}


@pytest.mark.parametrize("block", ["0/0:100:.:.", "0/0/0/0:100", "./.:100:.,.,.:90", "0/0:.:.:100"])
def test_the_reads_of_a_reference_block_show_the_reference(block):
    merged = record("T,<NON_REF>", "GT:DP:AD:MIN_DP", block, "0/1:100:30,70,0")
    assert added_rows(vcf(extra=merged + record("<NON_REF>", "GT:DP", "0/0:9", "0/0:9", 2001))) == {
        "T": (200, 200, 0, 0.7)
    }


def test_alleles_that_cannot_be_tested_are_counted(caplog):
    before = ebcore.compare_files("in.sync", "sheet.tsv").summary["alleles"]["untested"]
    apart = "".join(record("T", "GT:DP:AD", "./.:.:.", "0/1:100:30,70", 2000 + i) for i in range(43))
    Path("x.vcf").write_text(vcf(extra=apart + record("T", "AD", "9,0", "9,0", 3000)))
    alleles = ebcore.compare_files("x.vcf", "sheet.tsv").summary["alleles"]
    assert alleles["tested"] + sum(alleles["untested"].values()) == 1544
    count = alleles["untested"]["no_counts_in_a_group"]
    assert count == 43 + before["no_counts_in_a_group"] and f"{count} alleles are not tested" in caplog.text


@pytest.mark.parametrize(
    ("records", "reason"),
    [
        (record("C", "AD", "9", "0,9"), "1 record is not tested, for counts"),
        (record("C", "AD", "9,0,3", "0,9,3"), "1 record is not tested, for counts"),
        (record("C", "AD", "9,-1", "0,9"), "1 record is not tested, for counts"),
        (record("C", "AD", "9,0.5", "0,9"), "1 record is not tested, for counts"),
        (record("C", "LAA:LAD", "2:9,1", "1:0,9"), "1 record is not tested, for counts"),
        (record("=C", "AD", "9,0", "0,9"), "1 record is not tested, for a REF or ALT"),
        (record("C", "GT:DP", "0/1:9", "1/1:9"), "1 record is not tested, for want of AD"),
        (
            record("T", "GT:RD:AD", "0/1:70:30", "0/0:40:60") + record("G", "GT:RD:AD", "0/0:70:30", "0/1:40:60"),
            "2 records are not tested, for counts",
        ),
    ],
)
def test_a_record_that_cannot_be_read_is_left_out_aloud(records, reason, caplog):
    assert table_of(vcf(extra=records)) == table_of()
    assert reason in caplog.text and "The first is line 1506." in caplog.text


def test_what_the_specification_allows():
    header = '##contig=<length=5000,ID=chr1>\n##FORMAT=<Number=R,Type=Integer,ID=AD,Description="x">\n'
    text = vcf().replace('##FORMAT=<ID=AD,Number=.,Type=Integer,Description="">\n', header)
    assert table_of(text.replace("\t./.\n", "\t\n"), SHEET) == table_of(SYNC)
    odd = record("T", "AD", "70,30", "40,60", 0) + record("T", "AD", "70,30", "40,60").replace("chr1", "<ctg1>")
    rows = table_of(vcf(extra=odd), SHEET, "--window", "50").splitlines()
    assert [row.split("\t")[:2] for row in rows[-2:]] == [["chr1", "0"], ["<ctg1>", "2000"]]
