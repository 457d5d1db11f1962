"""The report: its figures against the VCF, its two forms, and inputs at the extremes."""

import os
import re
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import matplotlib
import numpy as np
import pysam
import pytest

import ebcore
from ebcore.outputs.report import pdf, style, writing
from ebcore.outputs.report.histograms import Windows

ROOT = Path(__file__).parents[2]
DATA = ROOT / "test-data"
SHEET = {"samples": DATA / "samples.tsv", "reference": DATA / "ref.fa"}
ODD_NAMES = ["$\\frac{$", "<script>x", "a\"b'&amp;", "池一", "Ωмега"]

# Missing letters, empty axes and division by zero would all reach the user's terminal.
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.ids, self.texts = [], [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = "\n".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.ids += [value for name, value in attributes if name == "id"]

    def handle_data(self, data):
        self.texts.append(data)


def report_of(path, *inputs, drawn=True, **options):
    """Write a report, and return what it was drawn from."""
    reports, render = [], writing.render_html
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            writing, "render_html", lambda report: reports.append(report) or (render(report) if drawn else b"")
        )
        ebcore.call_files(*inputs, report=path, **options)
    return reports[0]


def chart(report, title):
    return next(one.draw.keywords for section in report.sections for one in section.charts if one.title == title)


def write_sync(path, depths, sites=200, variant_every=50, contig=lambda site: "chr1", carrying=None):
    quiet = "\t".join(f"{depth}:0:0:0:0:0" for depth in depths)
    alts = [depth // 2 for depth in depths[:carrying]] + [0] * len(depths)
    variant = "\t".join(f"{depth - alt}:0:0:{alt}:0:0" for depth, alt in zip(depths, alts, strict=False))
    rows = (f"{contig(i)}\t{i}\tA\t{quiet if i % variant_every else variant}\n" for i in range(1, sites + 1))
    path.write_text("".join(rows))
    return path


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    report = report_of(folder / "report.html", **SHEET, output=folder / "calls.vcf")
    with pysam.VariantFile(folder / "calls.vcf") as vcf:
        rows = [
            (record.contig, record.pos, record.ref[0] + alt[0], len(alt) == len(record.ref), lfdr, qvalue, frequency)
            for record in vcf
            for alt, lfdr, qvalue, frequency in zip(
                record.alts, record.info["LFDR"], record.info["QVALUE"], record.info["AF"], strict=True
            )
        ]
    return folder / "report.html", report, np.rec.fromrecords(rows, names="contig,position,change,snv,lfdr,qvalue,af")


def test_opening_matches_the_vcf(run):
    path, _, vcf = run
    text = Page(path).text
    called, false = re.search(r"(\d+) variants were called; (?:about|fewer than) ([\d.]*\d)", text).groups()
    assert int(called) == len(vcf)
    assert float(false) == pytest.approx(max(vcf.lfdr.sum(), 0.1), rel=0.05)
    assert f"{vcf.snv.sum()} SNVs and {(~vcf.snv).sum()} indels" in text
    assert f"1% would give {(vcf.qvalue <= 0.01).sum()}" in text


def test_charts_match_the_vcf(run):
    _, report, vcf = run
    by_target = chart(report, "Calls at each target FDR")
    lower = by_target["targets"] <= 0.05
    assert by_target["calls"][lower] == pytest.approx(
        [(vcf.qvalue <= q).sum() for q in by_target["targets"][lower]], abs=1
    )

    # The VCF rounds, which may move a call to the next bin.
    for title in ("All frequencies", "The same, on a log scale"):
        spectrum = chart(report, title)
        for found, rows in zip(spectrum["counts"], (vcf.snv, ~vcf.snv), strict=True):
            assert found.sum() == rows.sum()
            assert found == pytest.approx(np.histogram(vcf.af[rows], spectrum["edges"])[0], abs=2)

    is_transition = np.isin(vcf.change, ["AG", "GA", "CT", "TC"])
    counts = chart(report, "Ts/Tv, from the surest calls to the least sure")["counts"]
    for found, rows in zip(counts, (vcf.snv & is_transition, vcf.snv & ~is_transition), strict=True):
        assert list(found) == list(np.histogram(vcf.lfdr[rows], np.array([0, 1e-3, 0.01, 0.1, 0.5]) * 1.0001)[0])

    genome = chart(report, "Calls in each window")
    assert genome["spans"] == [("chr1", 0, 8000), ("chr2", 8000, 12000)]
    places = vcf.position - 1 + 8000 * (vcf.contig == "chr2")
    assert list(genome["calls"]) == list(np.histogram(places, genome["edges"])[0])

    null = chart(report, "Observed counts against the fitted null")["check"]
    assert (null.observed - null.uncalled).sum() == pytest.approx(vcf.snv.sum(), rel=0.05)


def test_page_is_small_and_whole(run):
    path, report, _ = run
    page = Page(path)
    assert page.tags.count("svg") == sum(len(section.charts) for section in report.sections) == 12
    assert len(set(page.ids)) == len(page.ids)
    assert not re.search(r"https?:|<script|<img", path.read_text(encoding="utf-8"))
    assert path.stat().st_size < 300_000


def test_threads_chunks_near_misses_and_user_settings_change_no_chart(run, tmp_path):
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True, "savefig.bbox": "tight", "svg.hashsalt": "x"}):
        before = dict(dict.items(matplotlib.rcParams))  # without choosing a backend
        ebcore.call_files(**SHEET, report=tmp_path / "report", threads=2, chunk_size=1500, near_misses=True)
        assert dict(dict.items(matplotlib.rcParams)) == before
    assert (tmp_path / "report").read_bytes().replace(b" --near-misses", b"") == run[0].read_bytes()


def test_matplotlib_is_imported_only_for_a_report(tmp_path):
    options = {"haploids": 10, "pool_names": ODD_NAMES}
    source = str(write_sync(tmp_path / "in.sync", [40] * 5))
    script = f"""
import sys, ebcore
ebcore.call_files({source!r}, **{options!a}, output="v", table="t", summary="s", sync="y")
assert "matplotlib" not in sys.modules
ebcore.call_files({source!r}, **{options!a}, report="report.PDF")
assert "matplotlib.pyplot" not in sys.modules
"""
    environment = os.environ | {"PYTHONPATH": str(Path(ebcore.__file__).parent.parent)}
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "Glyph" not in done.stderr
    assert (tmp_path / "report.PDF").read_bytes().startswith(b"%PDF")


def test_equal_reports_give_equal_pdfs(run):
    report = replace(run[1], sections=run[1].sections[:1])
    with style.report_style():
        first, second = pdf.render_pdf(report), pdf.render_pdf(report)
    assert first == second
    assert b"CreationDate" not in first


def test_names_stay_text_with_unknown_sizes_and_a_control(tmp_path):
    source = write_sync(tmp_path / "in.sync", [400, 400, 400, 400, 20], contig=lambda site: "$^$", carrying=4)
    path = tmp_path / "report.html"
    report = report_of(path, source, haploids="unknown", pool_names=ODD_NAMES, control=ODD_NAMES[-1])
    page = Page(path)
    assert "script" not in page.tags
    assert all(page.texts.count(name) >= 2 for name in ODD_NAMES)  # once in each chart
    assert {"Position on $^$", "By frequency"} <= set(page.texts)
    assert report.warnings
    assert all(warning in page.text for warning in report.warnings)


def test_pdf_wraps_text_and_spells_out_letters_that_its_font_lacks():
    with style.report_style():
        assert pdf._wrapped("池一 Ωмега", 5, 10) == ["\\u6c60\\u4e00 Ωмега"]
        lines = pdf._wrapped("some words " + "W" * 50, 1, 10)
    assert (lines[0], "".join(lines[1:]), max(map(len, lines[1:]))) == ("some words", "W" * 50, 7)


@pytest.mark.parametrize("model", ["paper", "snver", "meta"])
def test_other_models(tmp_path, model):
    path = tmp_path / "report.html"
    report = report_of(path, **SHEET, model=model, regions="chr2", output=tmp_path / "calls.vcf", drawn=False)
    with pysam.VariantFile(tmp_path / "calls.vcf") as vcf:
        assert report.headline.startswith(f"{sum(len(record.alts) for record in vcf)} variants were called")
    assert ("expected to be false" in report.headline) == (model == "paper")


@pytest.mark.parametrize("model", ["adaptive", "snver"])
def test_no_calls_still_show_the_power(tmp_path, model):
    source = write_sync(tmp_path / "in.sync", [100], variant_every=1000)
    report = report_of(tmp_path / "report.html", source, haploids=4, model=model, drawn=model == "adaptive")
    assert report.headline == "No variants were called."
    chances = chart(report, "By number of carriers")["chances"]
    assert len(chances) == 4
    assert model == "adaptive" or min(chances) > 0.5


def test_no_reads(tmp_path):
    source = write_sync(tmp_path / "in.sync", [0, 0])
    ebcore.call_files(source, haploids=10, report=tmp_path / "report.html")
    assert "No read covers any site" in Page(tmp_path / "report.html").text


def test_only_a_control_has_reads(tmp_path):
    source = write_sync(tmp_path / "in.sync", [0, 50])
    report = report_of(tmp_path / "report.html", source, haploids=10, control="pool2", drawn=False)
    assert "pool1 (no reads)" in " ".join(report.opening)


def test_500_pools_stay_small_and_name_their_outliers(tmp_path):
    source = write_sync(tmp_path / "in.sync", [4, 0, *[30] * 498], sites=50)
    path = tmp_path / "report.html"
    report = report_of(path, source, haploids=10, model="snver", error_rate=0.003)
    assert re.search(r"2 pools stand out .*: pool1 \(low depth.*\), pool2 \(no reads\)", " ".join(report.opening))
    assert "pool500" in Page(path).texts
    assert path.stat().st_size < 500_000


def test_many_contigs_stay_small(tmp_path):
    source = write_sync(tmp_path / "in.sync", [40], 20_000, variant_every=10, contig=lambda site: f"scaffold{site}")
    report = report_of(tmp_path / "report.html", source, haploids=10, model="paper", error_rate=0.003, drawn=False)
    genome = chart(report, "Calls in each window")
    assert genome["calls"].sum() == 2000
    assert len(genome["calls"]) + len(genome["spans"]) <= 450


def test_windows_are_bounded_and_do_not_depend_on_the_blocks():
    contig, position = np.repeat([0, 3], 5000), np.tile(np.arange(5000) * 1000, 2)
    results = []
    for size in (7, 10_000):
        windows = Windows(most=100)
        for start in range(0, len(contig), size):
            windows.add(contig[start : start + size], position[start : start + size])
        results.append(windows.merged())
    assert np.array_equal(*results)
    assert 50 <= results[0].shape[1] <= 102
    assert list(np.bincount(results[0][0], results[0][2])) == [5000, 0, 0, 5000]
