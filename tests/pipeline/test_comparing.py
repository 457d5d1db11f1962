"""`ebcore compare` on files: every input gives the same table, and bad ones a message."""

import gzip
import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas
import plain_comparison as plain
import pysam.bcftools
import pytest
from compare_support import DATA, SHEET, SYNC, folder, table_of, vcf
from file_helpers import ROOT, shell
from simulators.groups import Study, draw, sync_text

import ebcore
from ebcore.cli import main

__all__ = ["folder"]


def test_the_table_the_arrays_and_the_function_for_counts_agree():
    found = ebcore.compare_files("in.sync", "sheet.tsv", output="out.tsv")
    table = pandas.read_csv("out.tsv", sep="\t")
    pandas.testing.assert_frame_equal(found.to_pandas(), table.astype({"called": bool}), check_dtype=False, rtol=1e-3)
    counts = ebcore.compare_counts(DATA.alt, DATA.depth, 100, ["a", "a", "b", "b"]).to_pandas().dropna(subset="lfdr")
    assert list(counts.index + 1) == list(table.position)
    assert table.lfdr.to_numpy() == pytest.approx(counts.lfdr.to_numpy(), rel=0.011, abs=1e-29)
    assert table.called.sum() > 30 and DATA.differs[table.position[table.called == 1] - 1].mean() > 0.88
    assert (table.higher_in[table.difference > 0] == "b").all()


def as_bcf():
    Path("x.vcf").write_text(vcf())
    pysam.bcftools.view("-Ob", "-o", "x.bcf", "x.vcf", catch_stdout=False)
    return Path("x.bcf").read_bytes()


@pytest.mark.parametrize(
    "content",
    [
        vcf,
        as_bcf,
        lambda: gzip.compress(vcf().encode()),
        lambda: vcf("GT:RD:AD", "0/1:{ref}:{alt}"),
        lambda: vcf("GT:RO:AO", "0/1:{ref}:{alt}"),
        lambda: vcf("GT:AD", "0/1:{ref},{alt},.").replace("\tT\t", "\tT,<*>\t"),
        lambda: "\ufeff" + vcf().replace("\n", "\r\n"),
        lambda: "#chr\tpos\tref\tb2\tb1\ta2\ta1\n" + sync_text(DATA.alt[:, ::-1], DATA.depth[:, ::-1]),
        lambda: SYNC.replace("\t0:0:0:0:0:0", "\t.:.:.:.:.:.").replace("\t", " ").rstrip(),
    ],
)
def test_every_form_of_the_counts_gives_the_same_table(content):
    assert table_of(content()) == table_of()


@pytest.mark.parametrize(
    "sheet",
    [
        "My groups\n\n" + SHEET.replace("\t", ";").replace("name", "Name"),
        SHEET.replace("\t", ",").encode("utf-16"),
        SHEET + "b2\tb\t100\n",
    ],
)
def test_every_form_of_the_sheet_gives_the_same_table(sheet):
    assert table_of(SYNC, sheet) == table_of()


def test_ebcores_own_vcf_states_the_sizes():
    assert (
        table_of(vcf(header="##ebcoreHaploids=100,100,100,100\n"), SHEET.replace("\thaploids", "").replace("\t100", ""))
        == table_of()
    )


def test_each_allele_of_a_site_is_set_against_all_the_others():
    record = "chr1 2000 . ACC A,ACCC,* . . . AD 10,0,10,0 10,0,10,0 0,10,5,5 0,10,5,5\n"
    rows = [row.split("\t") for row in table_of(vcf(extra=record)).splitlines()[-2:]]
    assert [row[2:9] for row in rows] == [
        ["ACC", "A", "40", "40", "0", "0.5", "0.5"],
        ["ACC", "ACCC", "40", "40", "0.5", "0.25", "-0.25"],
    ]


NAMED = "".join(
    f"##ebcorePool=<ID={name},Haploids=100,Column={column}>\n"
    for column, name in [(4, "a1"), (3, "a2"), (2, "b1"), (1, "b2")]
)


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("", ["--contig-haploids", "chr1=10,20,30,40"]),
        ("##ebcoreContigHaploids=chr1=10,20,30,40\n", []),
        (NAMED + "##ebcoreContigHaploids=chr1=40,30,20,10\n", []),
        ("##ebcoreContigHaploids=chr1=7\n", ["--contig-haploids", "chr1=10,20,30,40"]),
    ],
)
def test_a_contig_has_its_own_sizes(header, options):
    sheet = "name,group,haploids\na1,a,10\na2,a,20\nb1,b,30\nb2,b,40\n"
    assert table_of(vcf(header=header), SHEET, *options) == table_of(SYNC, sheet) != table_of()


def test_each_ploidy_group_has_its_own_fit_and_a_pool_may_lack_a_contig():
    other = sync_text(DATA.alt, DATA.depth, contig="Y").splitlines(keepends=True)
    Path("in.sync").write_text("".join(a + b for a, b in zip(SYNC.splitlines(keepends=True), other, strict=True)))
    both = ebcore.compare_files("in.sync", "sheet.tsv", contig_haploids={"Y": [0, 5, 5, 5]})
    alone = ebcore.compare_files("in.sync", "sheet.tsv", regions="chr1")
    assert both.lfdr[both.contig == "chr1"].tolist() == alone.lfdr.tolist()
    assert both.depth[both.contig == "Y", 0].tolist() == DATA.depth[both.position[both.contig == "Y"] - 1, 1].tolist()
    assert not any("have no reads" in warning for warning in both.warnings)


def test_sizes_that_can_no_longer_be_told_apart_draw_a_warning(caplog):
    table_of(vcf(header="##ebcoreContigHaploids=chr1=10,20,30,40\n##bcftools_mergeVersion=1\n"))
    assert "The pools have other sizes on 'chr1'" in caplog.text


def test_filtered_records_are_left_out_with_a_warning(caplog):
    assert table_of(vcf(extra="chr1 2000 . A C . FDR . AD 9,0 9,0 0,9 0,9\n")) == table_of()
    assert "1 record is not tested, for a FILTER" in caplog.text


def test_groups_choose_the_pools_and_the_sign():
    Path("sheet.tsv").write_text(SHEET.replace("a2\ta", "a2\tc"))
    found = ebcore.compare_files("in.sync", "sheet.tsv", groups=["b", "c"])
    assert [pool["name"] for pool in found.summary["pools"]] == ["a2", "b1", "b2"]
    assert np.array_equal(found.depth[:, 1], DATA.depth[found.position - 1, 1])


def test_regions():
    positions = ebcore.compare_files("in.sync", "sheet.tsv").position
    inside = ebcore.compare_files("in.sync", "sheet.tsv", regions=f"chr1:{positions[5]}-{positions[900]}").position
    assert list(inside) == list(positions[5:901])


def test_threads_blocks_and_pipes_change_nothing(monkeypatch):
    expected = table_of(SYNC, SHEET, "--window", "50", "--summary", "one.json")
    assert shell("gzip <in.sync | ebcore compare - --samples sheet.tsv --quiet").vcf == expected
    monkeypatch.setattr("ebcore.inputs.allele_counts.reading._BLOCK_BYTES", 500)
    assert table_of(SYNC, SHEET, "-t", "3") == expected


def test_fst_is_that_of_a_count_of_differing_reads():
    found = ebcore.compare_files("in.sync", "sheet.tsv", summary="out.json")
    summary, rows = json.loads(Path("out.json").read_text()), found.position - 1
    assert summary == found.summary
    for one, other in np.ndindex(4, 4):
        expected = plain.fst(DATA.alt[rows], DATA.depth[rows], (100, 100), one, other) if one != other else 0
        assert summary["fst"][one][other] == pytest.approx(expected, rel=1e-6)


def test_names_stay_text():
    table = table_of(SYNC, SHEET.replace("\ta\t", "\t=1+1\t").replace("\tb\t", "\t<b>$x$\t"), "--report", "out.html")
    assert {row.split("\t")[-1] for row in table.splitlines()[1:]} - {"NA"} == {'"\'=1+1"', "<b>$x$"}
    assert "<b>" not in Path("out.html").read_text() and "&lt;b&gt;$x$" in Path("out.html").read_text()


@pytest.mark.parametrize("report", ["out.html", "out.pdf"])
def test_the_planted_locus_of_the_cross_is_found(report):
    cross = ROOT / "test-data" / "cross"
    ebcore.call_files(samples=cross / "samples.tsv", reference=cross / "ref.fa", output="calls.bcf")
    found = ebcore.compare_files("calls.bcf", cross / "samples.tsv", window=400, peaks="peaks.bed", report=report)
    ((contig, start, end, *_),) = (line.split("\t") for line in Path("peaks.bed").read_text().splitlines())
    assert contig == "chr2" and int(start) < 1000 <= int(end) < int(start) + 800
    assert set(found.contig[found.called]) == {"chr2"} and found.peaks[0]["end"] == int(end)
    if report.endswith("html"):
        page = Path(report).read_text()
        titles = [
            "The windows point to chr2",
            "Manhattan plot",
            "Window scan",
            "Scores of common",
            "Principal",
            "Pairwise FST",
        ]
        assert sorted(titles, key=page.index) == titles


def test_the_report_points_out_a_mislabelled_pool():
    data = draw(replace(Study(), sites=8000, fraction=0.1), 1)
    sheet = "name,group,haploids\n" + "".join(f"p{n},{group},100\n" for n, group in enumerate("aaaabbab"))
    table_of(sync_text(data.alt, data.depth), sheet, "--report", "out.html")
    assert "check their labels: p6." in Path("out.html").read_text()


@pytest.mark.parametrize(
    ("content", "sheet", "options", "message"),
    [
        (vcf(), SHEET.replace("a2", "A2"), "", "sheet, line 3: in has no pool called 'A2'. Did you mean 'a2'?"),
        (vcf("GT:DP", "0/1:{ref}"), SHEET, "", "in has no AD"),
        (vcf().replace("GT:AD\t", "GT:XX\t"), SHEET, "", "in has no AD"),
        (vcf(extra="chr1 9 . A C . . . AD 9,0 9,0 0,9\n"), SHEET, "", "line 1506: it has fewer columns"),
        (SYNC + "chr1 x A 1:1:0:0:0:0", SHEET, "", "line 1501: 'x' is not a position"),
        (SYNC + "chr1 9 A 1:1:0:0:0", SHEET, "", "a cell is six whole numbers"),
        (gzip.compress(SYNC.encode())[:-200], SHEET, "", "in is truncated"),
        (sync_text(0 * DATA.alt[:30], DATA.depth[:30]), SHEET, "", "in: no allele can be tested"),
        ("", SHEET, "", "in is empty"),
        (SYNC, SHEET, "-r 1", "Did you mean 'chr1'?"),
        (SYNC, SHEET.replace("\tb\t", "\ta\t"), "", "has only one group, 'a'"),
        (SYNC, SHEET.replace("a2\ta", "a2\tc"), "", "has 3 groups: 'a', 'c', 'b'. Choose two"),
        (SYNC, SHEET.replace("a2\ta", "a2\tA"), "", "line 3: the group 'A' differs from 'a' only in letter case"),
        (SYNC, SHEET.replace("a2\ta\t100\n", ""), "", "in has 4 pools and no names, and the sheet lists 3"),
        (SYNC, SHEET.replace("a2\ta\t100", "a2\ta\t"), "", "line 3: 'a2' needs its haploids"),
        (SYNC, SHEET.replace("haploids", "haploids\tpairs"), "", "looks like 'pair'"),
        (SYNC, SHEET + "a1\tb\t100\n", "", "'a1' has another group here than on line 2"),
        (SYNC, SHEET, "--groups a,c", "has no group 'c'"),
        (SYNC, SHEET, "--peaks p.bed", "--peaks needs --window"),
        (SYNC, SHEET, "--summary sheet", "would overwrite the input"),
        (
            SYNC,
            SHEET.replace("2\ta", "2\t").replace("2\tb", "2\t"),
            "--null replicates",
            "neither group has replicates",
        ),
    ],
    ids=lambda value: value if len(value) < 40 and isinstance(value, str) else "",
)
def test_refusals(content, sheet, options, message, capsys):
    Path("in").write_bytes(content.encode() if isinstance(content, str) else content)
    Path("sheet").write_text(sheet)
    Path("out.tsv").write_text("older")
    assert main(["compare", "in", "--samples", "sheet", "-o", "out.tsv", "--quiet", *options.split()])
    assert message in capsys.readouterr().err
    assert Path("out.tsv").read_text() == "older"


@pytest.mark.parametrize("window", ["10kb", "1e4", "10,000", "0.01 Mb", "10K", "10000bp", np.float32(1e4)])
def test_every_way_to_write_a_window(window):
    assert ebcore.compare_files("in.sync", "sheet.tsv", window=window).summary["settings"]["window"] == 10_000


@pytest.mark.parametrize("window", ["10.000", "1,5", "0.5", "kb", "0", "-1", "1e99"])
def test_a_window_that_is_unclear_is_refused(window, capsys):
    assert main(["compare", "in.sync", "--samples", "sheet.tsv", f"--window={window}"]) == 2
    assert "--window must be" in capsys.readouterr().err


def test_numpy_numbers_reach_the_summaries():
    ebcore.compare_files("in.sync", "sheet.tsv", fdr=np.float32(0.25), threads=np.int8(2), summary="compare.json")
    assert json.loads(Path("compare.json").read_text())["settings"]["fdr"] == 0.25
    numbers = {"fdr": 0.25, "max_lfdr": 0.5, "error_rate": 2**-7, "min_frequency": 0.125, "min_mapq": 3, "min_baseq": 4}
    as_numpy = {name: np.float32(value) for name, value in numbers.items()}
    ebcore.call_files("in.sync", haploids=np.int16(100), summary="call.json", **as_numpy)
    assert numbers.items() <= json.loads(Path("call.json").read_text())["settings"].items()


def test_only_the_summary_needs_a_matrix_of_all_pools(monkeypatch):
    monkeypatch.setattr("ebcore.outputs.comparison.outcome.fst_matrix", lambda *_: 1 / 0)
    found = ebcore.compare_files("in.sync", "sheet.tsv", output="out.tsv")
    with pytest.raises(ZeroDivisionError):
        found.summary  # noqa: B018


LIBRARIES = "name,group,haploids,replicate_of\n" + "".join(
    f"{name}{library},{name[0]},100,{name}\n" for library in "xy" for name in ("a1", "a2", "b1", "b2")
)


def two_libraries():
    """The reads of each pool, dealt at random into two columns."""
    rng = np.random.default_rng(1)
    alt, other = rng.binomial(DATA.alt, 0.3), rng.binomial(DATA.depth - DATA.alt, 0.3)
    return sync_text(np.hstack([alt, DATA.alt - alt]), np.hstack([alt + other, DATA.depth - alt - other]))


@pytest.mark.parametrize(
    "sheet",
    [
        LIBRARIES,
        LIBRARIES.replace("replicate_of", "Replicate of"),
        re.sub(r"(?m)^(\w\d)x(.*),\w+$", r"\1\2,", LIBRARIES),
    ],
    ids=["by sample", "with a space", "by the first library"],
)
def test_libraries_of_one_pool_are_one_pool(sheet):
    assert table_of(two_libraries(), sheet, "--summary", "out.json") == table_of()
    pools = json.loads(Path("out.json").read_text())["pools"]
    assert [(pool["name"], len(pool["libraries"])) for pool in pools] == [("a1", 2), ("a2", 2), ("b1", 2), ("b2", 2)]


def test_libraries_that_call_was_told_of_are_one_pool():
    Path("two.sync").write_text(two_libraries())
    names = [row.split(",")[0] for row in LIBRARIES.splitlines()[1:]]
    ebcore.call_files(
        "two.sync", haploids=100, pool_names=names, replicates=zip(names[:4], names[4:], strict=True), output="x.vcf"
    )
    Path("groups.csv").write_text("name,group\n" + "".join(f"{name},{name[0]}\n" for name in names))
    assert len(ebcore.compare_files("x.vcf", "groups.csv").summary["pools"]) == 4


def test_libraries_of_one_pool_cannot_be_in_two_groups():
    Path("two.sync").write_text(two_libraries())
    Path("sheet.tsv").write_text(LIBRARIES.replace("a1y,a", "a1y,b"))
    with pytest.raises(ebcore.InputError, match="line 6: replicate_of makes 'a1x' and 'a1y' libraries of one pool"):
        ebcore.compare_files("two.sync", "sheet.tsv")
