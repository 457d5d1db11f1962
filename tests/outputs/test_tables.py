"""The table, the sync file and the Python arrays, each checked against the VCF of the same run."""

import csv
import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pysam
import pytest

import ebcore

DATA = Path(__file__).parents[2] / "test-data"
SHEET = {"samples": DATA / "samples.tsv", "reference": DATA / "ref.fa"}


def trimmed(ref, alt):
    """An allele on its own, without the bases that a longer deletion in its record adds."""
    while min(len(ref), len(alt)) > 1 and ref[-1] == alt[-1]:
        ref, alt = ref[:-1], alt[:-1]
    return ref, alt


def rows_of_vcf(path):
    with pysam.VariantFile(path) as vcf:
        rows = [
            (
                *(record.contig, record.pos, *trimmed(record.ref, alt)),
                *(record.info["LFDR"][i], record.info["QVALUE"][i], name, pool["DP"], pool["AD"][0], pool["AD"][i + 1]),
                *(pool[key][i] for key in ("AF", "AFLO", "AFHI", "NC")),
            )
            for record in vcf
            if "PASS" in record.filter
            for i, alt in enumerate(record.alts)
            for name, pool in record.samples.items()
        ]
    columns = "contig position ref alt lfdr qvalue pool depth ref_reads alt_reads"
    return pd.DataFrame(rows, columns=f"{columns} frequency frequency_low frequency_high carriers".split())


def write_sync(path, last_row, contig="chr1"):
    """A quiet stretch of A, and then a site with these counts."""
    quiet = "\t".join(["60:0:0:0:0:0"] * len(last_row))
    lines = [f"{contig}\t{position}\tA\t{quiet}\n" for position in range(1, 300)]
    path.write_text("".join(lines) + "\t".join([contig, "300", "A", *last_row]) + "\n")
    return path


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")
    outputs = {name: folder / name for name in ("output", "table", "sync")}
    return folder, ebcore.call_files(**SHEET, near_misses=True, **outputs), rows_of_vcf(folder / "output")


def test_table_has_the_calls_of_the_vcf_and_no_near_misses(run):
    folder, _, vcf = run
    table = pd.read_csv(folder / "table", sep="\t")
    pd.testing.assert_frame_equal(table.drop(columns="kind"), vcf.assign(filter="PASS"), rtol=1e-3, atol=1e-7)
    growth = np.sign(table.alt.str.len() - table.ref.str.len())
    assert list(table.kind) == list(growth.map({-1: "deletion", 0: "SNV", 1: "insertion"}))
    assert table.kind.nunique() == 3


def test_sync_has_the_called_snvs_of_the_vcf(run):
    folder, _, vcf = run
    expected = {}
    for row in vcf[vcf.ref.str.len() == vcf.alt.str.len()].itertuples():
        reads = expected.setdefault((row.contig, str(row.position), row.ref), {}).setdefault(row.pool, {})
        reads |= {row.ref: row.ref_reads, row.alt: row.alt_reads}
    assert [line.split("\t") for line in (folder / "sync").read_text().splitlines()] == [
        [*site, *(":".join(str(reads.get(base, 0)) for base in "ATCGN*") for reads in pools.values())]
        for site, pools in expected.items()
    ]


def test_arrays_have_the_calls_of_the_vcf(run):
    _, calls, vcf = run
    assert calls.depth.shape == (len(calls), 3)
    assert list(calls.pools) * len(calls) == list(vcf.pool)
    for name in vcf.columns.drop("pool"):
        array = getattr(calls, name)
        flat = array.ravel() if array.ndim == 2 else array.repeat(3)
        expected = list(vcf[name])
        assert list(flat) == (pytest.approx(expected, rel=1e-3, abs=1e-7) if array.dtype.kind == "f" else expected)


def test_repr_is_short_and_counts_the_calls(run):
    _, calls, vcf = run
    snvs = (vcf.ref.str.len() == vcf.alt.str.len()).sum() // 3
    assert repr(calls).startswith(f"<FileCalls: {snvs} SNVs and {len(calls) - snvs} indels in 3 pools;")
    assert len(repr(calls)) < 100


def test_compressed_outputs_hold_the_same_text_whatever_the_chunks(run, tmp_path):
    ebcore.call_files(**SHEET, table=tmp_path / "table.gz", sync=tmp_path / "sync.gz", chunk_size=1500, threads=2)
    for name in ("table", "sync"):
        assert gzip.decompress((tmp_path / f"{name}.gz").read_bytes()) == (run[0] / name).read_bytes()


def test_two_alleles_of_a_site_share_one_sync_row(tmp_path):
    source = write_sync(tmp_path / "in.sync", ["30:20:0:25:0:0", "40:0:1:30:0:0"])
    calls = ebcore.call_files(source, haploids=10, model="paper", sync=tmp_path / "out.sync")
    assert sorted(calls.alt) == ["G", "T"]
    assert (tmp_path / "out.sync").read_text() == "chr1\t300\tA\t30:20:0:25:0:0\t40:0:0:30:0:0\n"


def test_names_stay_text(tmp_path):
    formulas, plain = ["=1+1", "+a", "-b", "@SUM(A1)", '=HYPERLINK("x")'], ['a"b', "5' end", "#1", "a;b", "池 é"]
    source = write_sync(tmp_path / "in.sync", ["30:30:0:0:0:0"] * 10, contig="-chr")
    calls = ebcore.call_files(source, haploids=10, model="paper", pool_names=formulas + plain, table=tmp_path / "table")
    expected = ["'" + name for name in formulas] + plain
    table = pd.read_csv(tmp_path / "table", sep="\t")
    assert (list(table.pool), set(table.contig)) == (expected, {"'-chr"})
    with open(tmp_path / "table", encoding="utf-8", newline="") as file:
        assert [row["pool"] for row in csv.DictReader(file, delimiter="\t")] == expected
    assert calls.pools == (*formulas, *plain)


def test_a_pool_of_unknown_size_has_no_carriers(tmp_path):
    pools = [DATA / "pool1.bam", DATA / "pool2.bam"]
    ebcore.call_files(pools, reference=DATA / "ref.fa", haploids=["unknown", 20], regions="chr2", table=tmp_path / "t")
    table = pd.read_csv(tmp_path / "t", sep="\t")
    assert set(zip(table.pool, table.carriers.isna(), strict=True)) == {("pool1", True), ("pool2", False)}


def test_a_pool_without_reads_has_no_frequency(tmp_path):
    source = write_sync(tmp_path / "in.sync", ["30:30:0:0:0:0", "0:0:0:0:0:0"])
    calls = ebcore.call_files(source, haploids=10, model="paper", table=tmp_path / "table")
    table = pd.read_csv(tmp_path / "table", sep="\t")
    assert (list(table.frequency.isna()), list(table.carriers.isna())) == ([False, True], [False, True])
    assert np.isnan(calls.frequency).tolist() == (calls.carriers == -1).tolist() == [[False, True]]


def test_a_p_value_is_not_passed_off_as_a_local_fdr(tmp_path):
    source = write_sync(tmp_path / "in.sync", ["30:30:0:0:0:0"])
    calls = ebcore.call_files(source, haploids=10, model="snver", table=tmp_path / "table")
    table = pd.read_csv(tmp_path / "table", sep="\t")
    assert np.isnan([*table.lfdr, *calls.lfdr]).tolist() == [True, True]
    assert table.qvalue[0] < 0.05
    assert repr(calls).startswith("<FileCalls: 1 SNV and 0 indels in 1 pool;")


def test_no_calls_give_a_header_and_empty_arrays(tmp_path):
    source = write_sync(tmp_path / "in.sync", ["60:0:0:0:0:0"] * 2)
    calls = ebcore.call_files(source, haploids=10, table=tmp_path / "table", sync=tmp_path / "sync")
    assert pd.read_csv(tmp_path / "table", sep="\t").shape == (0, 16)
    assert (tmp_path / "sync").read_bytes() == b""
    assert (calls.contig.shape, calls.ref.shape, calls.frequency.shape) == ((0,), (0,), (0, 2))


def test_sync_keeps_the_reads_that_have_the_base_deleted(tmp_path):
    source = write_sync(tmp_path / "in.sync", ["30:20:0:0:0:7", "0:0:0:0:0:40"])
    ebcore.call_files(source, haploids=10, model="paper", sync=tmp_path / "out.sync")
    assert (tmp_path / "out.sync").read_text() == "chr1\t300\tA\t30:20:0:0:0:7\t0:0:0:0:0:40\n"


def test_to_pandas_is_the_table(tmp_path):
    calls = ebcore.call_files(**SHEET, table=tmp_path / "calls.tsv")
    table = pd.read_csv(tmp_path / "calls.tsv", sep="\t")
    assert set(table.kind) == {"SNV", "insertion", "deletion"}
    pd.testing.assert_frame_equal(calls.to_pandas(), table, check_dtype=False, rtol=1e-3, atol=1e-7)
