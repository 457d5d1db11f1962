"""`ebcore diversity` as a command and a function: its windows, inputs, outputs and refusals."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas
import pysam
import pytest
from simulators.populations import Populations, draw_genomes, draw_reads, sync_text

import ebcore
from ebcore.cli import main

DATA = Path(__file__).parents[2] / "test-data"
BAMS = ["pool1.bam", "pool2.bam", "pool3.bam"]
USUAL = {"reference": "ref.fa", "haploids": 20}
READS = draw_reads(draw_genomes(Populations(haploids=(20, 20), sites=3000, theta=0.02), 1), 1)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    for name in ("ref.fa", *BAMS):
        shutil.copy(DATA / name, tmp_path)
    (tmp_path / "in.sync").write_text(sync_text(READS) + sync_text(READS[:1500], "chr2"))
    monkeypatch.chdir(tmp_path)


def run(*words):
    return main(["diversity", "--quiet", "-o", "out.tsv", *words])


def test_the_files_and_the_function_agree():
    outputs = "--pairs pairs.tsv.gz --spectrum spectrum.tsv --summary out.json --report out.html"
    assert not run("-f", "ref.fa", "--haploids", "20", "--window", "3kb", *outputs.split(), *BAMS)
    found = ebcore.diversity_files(BAMS, **USUAL, window=3000)
    for table, path in {"windows": "out.tsv", "pairs": "pairs.tsv.gz", "spectrum": "spectrum.tsv"}.items():
        pandas.testing.assert_frame_equal(found.to_pandas(table), pandas.read_csv(path, sep="\t"), rtol=1e-4)
    assert found.summary == json.loads(Path("out.json").read_text())
    assert found.windows["end"][::3].tolist() == [3000, 6000, 8000, 3000, 4000]
    page = Path("out.html").read_text()
    assert all(title in page for title in ("along the genome", "Site frequency spectrum", "Pairwise FST", "components"))


def test_sites_and_depths_are_those_of_samtools():
    Path("w.bed").write_text("chr2\t10\t3000\tlong\nchr1\t5\t900\nchr2\t500\t700\t=inner\n")
    found = ebcore.diversity_files(BAMS, **USUAL, windows="w.bed", min_baseq=0, min_mapq=0).to_pandas()
    assert found["name"][::3].tolist() == [".", "long", "=inner"]
    for row in found.itertuples():
        pysam.index(f"{row.pool}.bam")
        lines = pysam.depth("-s", "-J", "-r", f"{row.contig}:{row.start + 1}-{row.end}", f"{row.pool}.bam").splitlines()
        depths = [int(line.split()[2]) for line in lines]
        assert (row.sites, row.depth) == (np.count_nonzero(depths), pytest.approx(np.mean(depths), rel=0.02))


@pytest.mark.parametrize("inputs", [["-f", "ref.fa", *BAMS], ["in.sync"]], ids=["alignments", "sync"])
def test_results_do_not_depend_on_chunks_threads_or_other_windows(inputs, monkeypatch):
    def outputs(*more):
        assert not run("--haploids", "20", "--pairs", "pairs.tsv", "--summary", "s.json", *more, *inputs)
        summary = json.loads(Path("s.json").read_text())
        return Path("out.tsv").read_text(), Path("pairs.tsv").read_text(), summary["pools"], summary["fst"]

    expected = outputs("--window", "700")
    monkeypatch.setattr("ebcore.pipeline.windows._BATCH_ROWS", 7)
    assert outputs("--window", "700", "-t", "2", "--chunk-size", "450") == expected
    Path("w.bed").write_text("chr1\t700\t1400\nchr1\t0\t2900\nchr1\t800\t810\n")
    listed = outputs("--windows", "w.bed", "--chunk-size", "450")
    for table, own in zip(expected[:2], listed, strict=False):
        rows = [row.replace("\t.\t", "\t") for row in own.splitlines() if "\t700\t1400\t" in row]
        assert rows and set(rows) < set(table.splitlines())
    assert listed[2:] == expected[2:]


def test_a_window_without_reads_is_empty():
    reads = READS.copy()
    reads[1000:2000, 0] = reads[2000:2500] = 0
    Path("in.sync").write_text(sync_text(reads))
    assert not run("--haploids", "20", "--window", "500", "--pairs", "pairs.tsv", "in.sync")
    table, pairs = (pandas.read_csv(name, sep="\t") for name in ("out.tsv", "pairs.tsv"))
    assert table.sites.tolist() == [500, 500, 500, 500, 0, 500, 0, 500, 0, 0, 500, 500]
    assert table[["depth", "pi", "theta"]].isna().eq(table.sites == 0, axis=0).all(axis=None)
    assert pairs.fst.isna().tolist() == [False, False, True, True, True, False]


def test_regions_limit_the_windows_and_their_sites():
    found = ebcore.diversity_files(BAMS, **USUAL, window=1000, regions=["chr1:1501-2200", "chr1:7001-7100"])
    assert found.windows["start"][::3].tolist() == [1000, 2000, 7000]
    assert found.windows["sites"][::3].tolist() == [500, 200, 100]


def test_contigs_have_their_own_sizes():
    found = ebcore.diversity_files(BAMS, **USUAL, contig_haploids={"chr2": [20, 10, 0]}).to_pandas().iloc[3:]
    assert found.pi.notna().tolist() == [True, True, False] and found.theta.notna().tolist() == [True, False, False]


def test_a_control_is_a_pool_like_any_other():
    plain, control = (ebcore.diversity_files(BAMS, **USUAL, control=names) for names in ([], ["pool1"]))
    assert (plain.windows["pi"] == control.windows["pi"]).all()


def test_pairs_are_not_summed_unless_an_output_needs_them(monkeypatch):
    monkeypatch.setattr("ebcore.alleles.window_depths._shared_sites", None)
    monkeypatch.setattr("ebcore.diversity.survey._Moments", None)
    assert not run("--haploids", "20", "--spectrum", "s.tsv", "in.sync")


@pytest.mark.parametrize(
    ("text", "haploids"),
    [
        ("", "20"),
        ("c\t1\tA\t9:0:0:0:0:0\n", "20"),
        *((sync_text(READS), sizes) for sizes in ("1", "2", "1,3", "50000")),
    ],
    ids=lambda value: value[:9],
)
def test_tiny_inputs_and_odd_sizes_get_every_output(text, haploids):
    Path("in.sync").write_text(text)
    assert not run(
        "--haploids", haploids, *["--pairs", "p", "--spectrum", "s", "--summary", "j", "--report", "r.pdf"], "in.sync"
    )
    assert "nan" not in "".join(Path(name).read_text() for name in ("out.tsv", "p", "s", "j"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--sample-size 30 in.sync", "--sample-size is 30, but a pool has only 20"),
        ("--windows w.bed --window 5 in.sync", "Give one of them"),
        ("--windows w.bed in.sync", "w.bed has windows on '1', but the input has 'chr1', 'chr2'"),
        ("--windows w.bed -f ref.fa pool1.bam", "w.bed, line 1: there is no contig '1'"),
        ("--windows far.bed -f ref.fa pool1.bam", "far.bed, line 1: it starts past the end of chr1"),
        ("calls.sync", "calls.sync lists only sites that vary"),
    ],
)
def test_refusals(words, message, capsys):
    Path("w.bed").write_text("1\t0\t100\n")
    Path("far.bed").write_text("chr1\t90000\t90100\n")
    ebcore.call_files(BAMS, **USUAL, sync="calls.sync")
    assert run("--haploids", "20", *words.split()) and not Path("out.tsv").exists()
    assert message in capsys.readouterr().err
