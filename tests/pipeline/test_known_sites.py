"""--sites and --sync-all-sites, against planted truth and against samtools and bcftools."""

import gzip
import random
from pathlib import Path

import pysam
import pysam.bcftools
import pytest
from file_helpers import POOLS, STUDY, call, call_with, convert, records_of, sam_of, study, write_alignments

import ebcore

__all__ = ["study"]
ARGUMENTS = {"reference": "ref.fa", "haploids": 20}


def write_sites(rows):
    header = (
        "##fileformat=VCFv4.2\n##contig=<ID=chr1>\n##contig=<ID=chr2>\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\n"
    )
    Path("sites.vcf").write_text(header + "".join(f"{c}\t{p}\t.\t{ref}\t{alt}\t.\t.\t.\n" for c, p, ref, alt in rows))
    return "sites.vcf"


def alleles_of(records):
    return [(c, int(p), ref, alt) for c, p, _, ref, alt, *_ in (record.split("\t") for record in records)]


def other(base):
    return "CGTA"["ACGT".index(base)]


def random_sites(sequences, count, seed=1):
    """Padded on both sides, and with indels wherever they fall in their repeats."""
    rng, rows = random.Random(seed), []
    for _ in range(count):
        contig = rng.choice(list(sequences))
        bases, size = sequences[contig], rng.choice([1, 2, 5, 70])
        at = rng.choice([0, *rng.choices(range(len(bases) - 90), k=30)])
        before, after = bases[max(at - rng.randrange(3), 0) : at], bases[at + size : at + size + rng.randint(1, 3)]
        old = bases[at : at + size]
        new = rng.choice([other(old[0]) + old[1:], "", old + old, "".join(rng.choices("ACGT", k=size)) + old])
        rows.append((contig, at + 1 - len(before), before + old + after, before + new + after))
    return rows


def pileup(*flags):
    Path("x.pileup").write_text(pysam.mpileup("-B", "-f", "ref.fa", *flags, *POOLS))
    return "x.pileup"


def test_each_listed_allele_has_a_row_as_bcftools_would_spell_it(study):
    found = ebcore.call_files(POOLS, sites=write_sites(random_sites(study.sequences, 400)), **ARGUMENTS)
    wanted = set(alleles_of(records_of(pysam.bcftools.norm("-f", "ref.fa", "sites.vcf"))))
    plain = ebcore.call_files(POOLS, **ARGUMENTS)
    rows, called = (list(zip(own.contig, own.position, own.ref, own.alt, strict=True)) for own in (found, plain))
    assert len(rows) == len(set(rows)) and set(rows) == wanted | set(called)
    assert [row for row, verdict in zip(rows, found.filter, strict=True) if verdict == "PASS"] == called
    assert found.summary["calls"] == plain.summary["calls"] and found.summary["fit"] == plain.summary["fit"]


def test_calls_stay_as_they_were_and_the_true_alleles_show_their_carriers(study):
    records = call(*STUDY, "--sites", "truth.vcf", *POOLS).records
    assert [record for record in records if "\tPASS\t" in record] == study.records
    found = ebcore.call_files(POOLS, sites="truth.vcf", fdr=1e-25, **ARGUMENTS)
    raw = found.alt_reads / found.depth
    assert (found.filter == "FDR").sum() > 5
    assert found.frequency[found.filter == "FDR"] == pytest.approx(raw[found.filter == "FDR"], abs=0.02)


@pytest.mark.parametrize("kind", ["alignments", "pileup"])
def test_absent_is_told_from_not_covered(study, kind):
    for pool in POOLS:
        header, reads = sam_of(pool)
        write_alignments(
            pool, header, [r for r in reads if r.split("\t")[2] == "chr1" and not 900 < int(r.split("\t")[3]) < 1500]
        )
        Path(f"{pool}.bai").unlink()
    one, two = study.sequences["chr1"], study.sequences["chr2"]
    taken = {int(record.split("\t")[1]) for record in study.records}
    at = next(p for p in range(400, 800) if taken.isdisjoint(range(p - 8, p + 8)) and len(set(one[p - 1 : p + 2])) == 3)
    rows = [("chr2", 50, two[49], other(two[49])), ("chr1", 1300, one[1299], other(one[1299]))]
    rows += [("chr1", at, one[at - 1 : at + 1], one[at - 1]), ("chr1", at, one[at - 1], other(one[at - 1]))]
    found = ebcore.call_files(POOLS if kind == "alignments" else pileup(), sites=write_sites(rows), **ARGUMENTS)
    table = found.to_pandas().query("filter != 'PASS'")
    assert list(table.position) == [at] * 4 + [1300] * 2 + [50] * 2
    absent, uncovered = table[:4], table[4:]
    assert (absent.depth > 20).all() and (absent.frequency < 0.03).all() and (absent.carriers == 0).all()
    assert (absent.frequency_low == 0).all() and absent.frequency_high.between(0.03, 0.2).all()
    assert (uncovered.depth == 0).all() and uncovered.frequency.isna().all()


@pytest.mark.parametrize("kind", ["alignments", "pileup"])
def test_chunks_threads_and_the_form_of_the_list_change_nothing(study, kind, monkeypatch):
    inputs = POOLS if kind == "alignments" else [pileup()]
    options = [*STUDY, *inputs, "--sync", "x.sync", "--sync-all-sites", "-r", "chr1:200-1900", "-r", "chr2"]
    expected = (
        call(*options, "--sites", write_sites(random_sites(study.sequences, 300))).records,
        Path("x.sync").read_text(),
    )
    assert all(200 <= position <= 1900 for contig, position, *_ in alleles_of(expected[0]) if contig == "chr1")
    monkeypatch.setattr("ebcore.pipeline.count_text._FORCE_CALLED_CELLS", 6)
    pysam.bcftools.view("-Ob", "-o", "sites.bcf", "sites.vcf", catch_stdout=False)
    Path("twice.gz").write_bytes(gzip.compress(2 * Path("sites.vcf").read_bytes().replace(b"\n", b"\r\n")))
    for sites, size in (("sites.bcf", 97), ("twice.gz", 1000)):
        assert (
            call(*options, "--sites", sites, "--chunk-size", size, "-t", 2).records,
            Path("x.sync").read_text(),
        ) == expected


def test_what_cannot_be_used_is_reported(study):
    bases = study.sequences["chr1"]
    wrong = ("chr1", 10, other(bases[9]), bases[9])
    rows = [
        ("chr1", 5, bases[4], other(bases[4])),
        wrong,
        ("1", 5, "A", "C"),
        ("chr1", 20, bases[19], "<DEL>"),
        ("chr1", 10**7, "A", "C"),
    ]
    result = call_with(convert("pool1.bam", "x.cram"), "--sites", write_sites(rows))
    assert len(result.records) == len(study.records) + 1 and len(result.warnings) == 3
    assert (
        "2 alleles of sites.vcf got no record, being with a REF that disagrees with the reference. The first "
        f"is on line 6: chr1:10 {wrong[2]}>{wrong[3]}" in result.messages
    )
    assert "Did you mean 'chr1'?" in result.messages
    call(*STUDY, "--sites", write_sites([wrong]), *POOLS).assert_refused("None can be used")
    Path("x.bed").write_text("chr1\t1\t2\n")
    call(*STUDY, "--sites", "x.bed", *POOLS).assert_refused("x.bed, line 1: expected a VCF record")
    call("--haploids", 20, "--sites", "truth.vcf", pileup()).assert_refused("--sites needs the reference")


def test_all_sites_are_those_of_samtools_without_the_uncalled_reads(study):
    call(*STUDY, "--sync", "called.sync", pileup("-Q", "0"), "-Q", 0)
    call(*STUDY, "--sync", "all.sync", "--sync-all-sites", "x.pileup", "-Q", 0)
    called, rows = (
        {tuple(r.split("\t")[:2]): r for r in Path(n).read_text().splitlines()} for n in ("called.sync", "all.sync")
    )
    lines = [
        line.split("\t")
        for line in pysam.mpileup(
            "-B", "-f", "ref.fa", "-Q", "0", "--no-output-ends", *["--no-output-ins", "--no-output-del"] * 2, *POOLS
        ).splitlines()
    ]
    assert list(rows) == [tuple(line[:2]) for line in lines] and called.items() <= rows.items()
    for line in (line for line in lines if tuple(line[:2]) not in called):
        for cell, depth, bases in zip(rows[tuple(line[:2])].split("\t")[3:], line[3::3], line[4::3], strict=True):
            reads = [(bases.count(".") + bases.count(",")) * (base == line[2]) for base in "ATCG"]
            assert cell == ":".join(map(str, [*reads, 0, bases.count("*") * (depth != "0")]))


def test_all_sites_of_alignments_hold_the_called_rows(study):
    call(*STUDY, "--sync", "called.sync", *POOLS)
    assert call(*STUDY, "--sync", "all.sync", "--sync-all-sites", *POOLS).records == study.records
    called, rows = (set(Path(name).read_text().splitlines()) for name in ("called.sync", "all.sync"))
    assert called < rows and len(rows) == ebcore.call_files(POOLS, **ARGUMENTS).summary["sites"]
    call(*STUDY, "--sync-all-sites", *POOLS).assert_refused("--sync-all-sites needs --sync")


def test_no_row_is_dropped_in_silence(study):
    ref = study.sequences["chr1"][499]
    rows = [("chr1", 500, ref, other(ref)), ("chr1", 600, "A", "."), ("chr1", 700, "A", "<*>"), ("chr1", 800, "A", "")]
    rows.append(("chr2", 9, study.sequences["chr2"][8], other(study.sequences["chr2"][8])))
    Path("x.vcf").write_text(Path(write_sites(rows)).read_text().replace("500\t.", "500\t"))
    result = call(*STUDY, "--sites", "x.vcf", "-r", "chr1", *POOLS)
    assert rows[0] in alleles_of(result.records)
    assert "3 alleles of x.vcf got no record, being without an ALT. The first is on line 6" in result.messages
    assert "1 allele of x.vcf got no record, being outside the regions. The first is on line 9" in result.messages


def test_a_list_that_is_cut_short_is_refused(study):
    text = Path(write_sites(random_sites(study.sequences, 5))).read_text()
    Path("x.vcf").write_text(text.rstrip())
    assert call(*STUDY, "--sites", "x.vcf", *POOLS).records == call(*STUDY, "--sites", "sites.vcf", *POOLS).records
    Path("x.vcf").write_text(text[:-8])
    call(*STUDY, "--sites", "x.vcf", *POOLS).assert_refused("x.vcf seems cut short")
