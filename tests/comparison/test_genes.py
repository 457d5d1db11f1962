"""The test of genes: its sums against brute force, its calls against planted truth, and the files of genes."""

import gzip
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas
import pytest
from compare_support import folder
from simulators.designs import Genes, draw_genes, write_genes

import ebcore
from ebcore.comparison.burden import GeneMap, RareAlleles
from ebcore.comparison.groups import Design
from ebcore.comparison.sample import Sampled
from ebcore.inputs.genes import Stretch, read_genes

__all__ = ["folder"]
UNEQUAL = Genes(depths=(250, 800), error_rates=(1.5e-3, 5e-4), added=45)


def compared(study, seed=1, bed=None, **options):
    texts, is_risky = write_genes(study, seed)
    for name, text in (texts | ({"genes.bed": bed} if bed else {})).items():
        Path(name).write_text(text)
    return ebcore.compare_files("counts.sync", "samples.tsv", genes="genes.bed", **options), is_risky


def test_an_allele_counts_once_for_each_gene_that_holds_it():
    rng = np.random.default_rng(1)
    rows = zip(
        rng.integers(12, size=60),
        rng.integers(3, size=60),
        rng.integers(200, size=60),
        rng.integers(1, 40, 60),
        strict=True,
    )
    stretches = [
        Stretch(f"g{gene}", "abc"[contig], int(start), int(start + size)) for gene, contig, start, size in rows
    ]
    genes, contig, position = GeneMap(stretches, {"a": 0, "b": 1}), rng.integers(2, size=500), rng.integers(1, 260, 500)
    values, found = rng.random((500, 2)), np.zeros((len(genes.genes), 2))
    numbers, found[numbers] = genes.sums(contig, position, values)
    for name, sums in zip(genes.genes, found, strict=True):
        own = [stretch for stretch in stretches if stretch.name == name]
        is_inside = [
            any(s.contig == "ab"[c] and s.start < p <= s.end for s in own)
            for c, p in zip(contig, position, strict=True)
        ]
        assert sums == pytest.approx(values[is_inside].sum(axis=0))


def test_each_pools_errors_are_learnt_and_taken_off():
    _, alt, depth, _ = draw_genes(UNEQUAL, 1)
    design = Design.of([0] * 4 + [1] * 4, [""] * 8, [100] * 8)
    rare = RareAlleles.learn(design, 0.01, Sampled(alt, depth, np.ones(len(alt))))
    assert rare.error_rates == pytest.approx(np.repeat(UNEQUAL.error_rates, 4), rel=0.25)
    reads = np.array([[0, 0, 0, 0, 20, 0, 0, 0], [30] * 8, [20, 0, 0, 0, 0, 0, 0, 0]])
    depths = np.array([[1000] * 8, [1000] * 8, [1000, 1000, 0, 0] + [1000] * 4])
    rows, copies = replace(rare, error_rates=np.full(8, 0.001)).copies(reads, depths)
    assert rows.tolist() == [0, 2]
    assert copies == pytest.approx(np.array([[-0.1] * 4 + [1.9] + [-0.1] * 3, [1.9, -0.1, 0.9, 0.9] + [-0.1] * 4]))


@pytest.mark.parametrize("study", [Genes(), UNEQUAL, Genes(genes=20, risky=2, added=45)])
def test_risk_genes_are_found_and_few_others(study):
    found, is_risky = compared(study)
    called = found.genes["called"]
    assert called[is_risky].mean() >= 0.5 and called[~is_risky].sum() <= 2
    assert np.nanmedian(found.genes["ratio"][~is_risky]) == pytest.approx(1, abs=0.2)
    assert ((found.genes["ratio_low"] > 1) | (found.genes["ratio_high"] < 1))[~is_risky].mean() < 0.12
    assert any("says little of how the groups differ" in warning for warning in found.warnings) == (study.genes < 100)


def test_a_difference_in_depth_alone_gives_no_gene():
    found, _ = compared(replace(UNEQUAL, risky=0))
    ratio = found.genes["copies_b"].sum() / found.genes["copies_a"].sum()
    assert not found.genes["called"].any() and found.summary["genes"]["usual_ratio"] == pytest.approx(ratio, rel=0.05)
    assert ratio > 1.1, "the deeper group should show more copies"


def test_the_table_the_summary_and_the_report_agree():
    bed = write_genes(Genes(), 1)[0]["genes.bed"] + "chr1\t900000\t900100\t=empty\nchrUn\t0\t9\n"
    found, _ = compared(Genes(), bed=bed, gene_table="genes.tsv", summary="out.json", report="out.html")
    table = pandas.read_csv("genes.tsv", sep="\t")
    pandas.testing.assert_frame_equal(
        table.iloc[:-2], pandas.DataFrame(found.genes).iloc[:-2].astype({"called": int}), check_dtype=False, rtol=1e-4
    )
    assert table.iloc[-2:, [0, 4, -1]].to_numpy().tolist() == [["'=empty", 0, 0], ["chrUn:1-9", 0, 0]]
    assert table.lfdr.iloc[-2:].isna().all() and "genes on 'chrUn' are not tested" in " ".join(found.warnings)
    called = table.gene[table.called == 1].tolist()
    assert [call["gene"] for call in found.summary["genes"]["calls"]] == called
    assert all(f">{gene}<" in Path("out.html").read_text() for gene in called)


def test_a_study_too_small_for_any_rare_allele_says_so():
    found, _ = compared(Genes(genes=5, risky=0, pools=1, haploids=20), report="out.html", gene_table="genes.tsv")
    assert "One copy among 40 chromosomes is commoner than that" in " ".join(found.warnings)


def test_genes_of_another_naming_are_refused_with_both_spellings():
    with pytest.raises(
        ebcore.InputError, match=r"genes.bed has genes on '1', but counts.sync has 'chr1'. Did you mean"
    ):
        compared(Genes(genes=5, risky=0), bed="1\t0\t1000\tg\n")


GFF = """##gff-version 3
c|x|gene|1|900|.|+|.|ID=gene:1;Name=AB%3B1
c|x|mRNA|1|900|.|+|.|ID=t1;Parent=gene:1;Name=AB-201
c|x|exon|1|200|.|+|.|ID=e1;Parent=t1
c|x|CDS|101|200|.|+|0|ID=p1;Parent=t1,t2
c|x|mRNA|1|900|.|+|.|ID=t2;Parent=gene:1
c|x|CDS|501|600|.|+|0|Parent=t2
c|x|region|1|5000|.|+|.|.
c|x|CDS|2001|2300|.|-|0|ID=p3;gene=dnaA
##FASTA
>c
ACGT
"""
GTF = """#!genome-build x
c|x|exon|1|200|.|+|.|gene_id "G1"; transcript_id "T1"; gene_name "AB1";
c|x|CDS|101|200|.|+|0|gene_id "G1"; transcript_id "T1"; gene_name "AB1";
c|x|CDS|501|600|.|+|0|gene_id "G1"; transcript_id "T2"; gene_name "AB1"; level 2;
c|x|CDS|2001|2300|.|-|0|gene_id "dnaA"; transcript_id "T3";
"""


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda text: b"\xef\xbb\xbf" + text.replace(b"\n", b"\r\n")])
@pytest.mark.parametrize(
    ("text", "name"), [(GFF, "AB;1"), (GTF, "AB1"), ("c|100|200|AB1\nc|500|600|AB1\nc|2000|2300|dnaA", "AB1")]
)
def test_every_format_gives_the_coding_exons(text, name, pack):
    Path("genes").write_bytes(pack(text.replace("|", "\t").encode()))
    assert read_genes("genes") == [
        Stretch(name, "c", 100, 200),
        Stretch(name, "c", 500, 600),
        Stretch("dnaA", "c", 2000, 2300),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GFF.replace("CDS", "exon"), "has no coding exons"),
        (GFF.replace("501|600", "601|500"), "genes, line 7: this is no line of GFF3"),
        (GTF.replace("c|x|CDS|2001|", "c x CDS 2001 "), "genes, line 5"),
    ],
    ids=["no CDS", "backwards", "spaces"],
)
def test_faulty_annotation_is_refused(text, message):
    Path("genes").write_text(text.replace("|", "\t"))
    with pytest.raises(ebcore.InputError, match=message):
        read_genes("genes")


def test_blocks_are_exons_and_namesakes_stay_apart():
    Path("genes").write_text("c\t100\t900\tA\t0\t+\t100\t900\t0\t2\t50,100,\t0,700,\n")
    assert read_genes("genes") == [Stretch("A", "c", 100, 150), Stretch("A", "c", 800, 900)]
    rows = [(kind, n, f"{key}=g{n};Name=X") for n in (1, 2) for kind, key in (("gene", "ID"), ("CDS", "Parent"))]
    Path("genes").write_text("".join(f"c\t.\t{kind}\t{n}01\t{n}50\t.\t+\t0\t{text}\n" for kind, n, text in rows))
    assert read_genes("genes") == [Stretch("X (g1)", "c", 100, 150), Stretch("X (g2)", "c", 200, 250)]
