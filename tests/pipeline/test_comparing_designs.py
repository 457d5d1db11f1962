"""`ebcore compare` with --time, --covariate and --outliers: their sheets, tables and reports."""

import json
from pathlib import Path

import numpy as np
import pandas
import pytest
from compare_support import folder, table_of
from simulators.designs import Lines, draw_lines
from simulators.groups import sync_text

import ebcore
from ebcore.cli import main

__all__ = ["folder"]
DATA = draw_lines(Lines(sites=1500, fraction=0.1, sizes=(400, 400), times=(0, 20, 50), has_one_founder=True), 1)
SYNC = sync_text(DATA.alt, DATA.depth)
SHEET = """name\thaploids\tline\tgeneration\tmean temp\taltitude
f\t80\t\t0\t-1.5\t900
a1\t80\tL1\t20\t2.25\t1250
a2\t80\tL1\t50\t7\t400
b1\t80\tL2\t20\t3.125\t700
b2\t80\tL2\t50\t8.5\t1100
"""
STUDIES = {
    "time": ["--time", "generation"],
    "covariate": ["--covariate", "Mean temp", "--adjust", "altitude"],
    "outliers": ["--outliers"],
}


def test_the_table_the_arrays_and_the_function_for_counts_agree():
    table_of(SYNC, SHEET, *STUDIES["time"], "--summary", "out.json")
    table, found = pandas.read_csv("out.tsv", sep="\t"), ebcore.compare_files("in", "sheet", time="generation")
    assert list(table.columns[4:]) == [
        "depth",
        "frequency",
        "effect",
        "effect_low",
        "effect_high",
        "lfdr",
        "qvalue",
        "called",
    ]
    pandas.testing.assert_frame_equal(found.to_pandas(), table.astype({"called": bool}), check_dtype=False, rtol=1e-3)
    counts = ebcore.compare_counts(DATA.alt, DATA.depth, **DATA.arguments)
    assert table.effect.to_numpy() == pytest.approx(counts.effect[~np.isnan(counts.lfdr)], rel=1e-3, abs=1e-8)
    lines = {line["name"]: line["effective_size"] for line in json.loads(Path("out.json").read_text())["lines"]}
    assert lines == pytest.approx(counts.lines) and list(lines) == ["L1", "L2"]


def test_effects_above_one_keep_their_digits():
    table_of(SYNC, SHEET, "--outliers")
    found = ebcore.compare_files("in", "sheet", outliers=True)
    assert pandas.read_csv("out.tsv", sep="\t").effect_high.to_numpy() == pytest.approx(found.effect_high, rel=1e-3)
    assert found.effect_high.max() > 10


@pytest.mark.parametrize(
    "sheet",
    [
        SHEET.replace(".", ","),
        "Flies\n\n"
        + SHEET.replace(".", ",").replace("\t", ";").replace("-", "\N{MINUS SIGN}").upper().replace("\nF", "\nf"),
        SHEET.replace("\t", ",").replace("2.25", '"2,25"').replace("900", "9E+02"),
    ],
)
def test_every_form_of_the_numbers_gives_the_same_table(sheet):
    assert table_of(SYNC, sheet, *STUDIES["covariate"]) == table_of(SYNC, SHEET, *STUDIES["covariate"])


def test_a_pool_without_a_number_is_left_out_aloud(caplog):
    without = table_of(sync_text(DATA.alt[:, :4], DATA.depth[:, :4]), SHEET[: SHEET.index("b2")], *STUDIES["time"])
    assert table_of(SYNC, SHEET.replace("50\t8.5", "NA\t8.5"), *STUDIES["time"]) == without
    assert "no number for them under 'generation': b2" in caplog.text


@pytest.mark.parametrize("study", STUDIES)
def test_reports_and_blocks(study, monkeypatch):
    expected = table_of(SYNC, SHEET, *STUDIES[study], "--report", "out.html", "--summary", "out.json")
    page = Path("out.html").read_text()
    titles = ["Manhattan plot", "The surest alleles", "Drift between pools", "Scores of common alleles"]
    assert all(title in page for title in titles) and ("Effective size" in page) == (study == "time")
    monkeypatch.setattr("ebcore.inputs.allele_counts.reading._BLOCK_BYTES", 5000)
    assert table_of(SYNC, SHEET, *STUDIES[study], "-t", "2", "--report", "out.pdf") == expected


@pytest.mark.parametrize("options", [[], *STUDIES.values()])
@pytest.mark.parametrize("cells", [(3, 0, 1, 0, 2), (40, 10, 30, 20, 50)])
def test_a_single_allele_gets_every_output(options, cells):
    sheet = "".join(f"{row}\t{group}\n" for row, group in zip(SHEET.splitlines(), ["group", *"aabab"], strict=True))
    table = table_of(
        sync_text(np.array([cells]), np.full((1, 5), 100)), sheet, *options, "--report", "r.html", "--summary", "s"
    )
    assert len(table.splitlines()) == 2 and "nan" not in table.lower()


@pytest.mark.parametrize(
    ("sheet", "options", "message"),
    [
        (SHEET, "--time day", "sheet, line 1: no column is called 'day'"),
        (SHEET, "--covariate haploids", "sheet: 'haploids' is 80 in every pool"),
        (SHEET.replace("\t400", "\thigh"), "--covariate altitude", "sheet, line 4: altitude is 'high', which is not"),
        (SHEET.replace("1250", "1,250"), "--covariate altitude", "line 3: the altitude '1,250' could mean thousands"),
        (SHEET.replace("1250", "1.250"), "--covariate altitude", "could mean thousands or decimals"),
        (
            SHEET.replace("\t20\t", "\t\t").replace("L1\t50", "L1\t"),
            "--covariate generation",
            "at least 3 pools, and has 2",
        ),
        (SHEET, "--time generation --outliers", "--time and --outliers are different kinds"),
        (SHEET, "--time generation --adjust altitude", "--adjust needs --covariate"),
        (SHEET, "--covariate altitude --adjust Altitude", "Give each column once"),
        (SHEET, "--outliers --window 1kb", "--window applies to two groups"),
        (SHEET, "--time generation --null replicates", "--null applies to two groups"),
        (SHEET.replace("\tline", "\tcage"), "--time generation", "sheet, line 5: two pools have the time 20"),
        (SHEET.replace("L2\t50", "\t50"), "--time generation", "sheet, line 6: a pool without a line is the founder"),
        (SHEET.replace("L2\t50", "l2\t50"), "--time generation", "the line 'l2' differs from 'L2' only in letter case"),
        (
            "name,haploids,x,y\n" + "".join(f"p{x},80,{x},{3 - 0.1 * x:.1f}\n" for x in range(5)),
            "--covariate x --adjust y",
            "sheet: 'x' follows wholly from 'y'",
        ),
    ],
    ids=lambda value: value[:40] if "\n" not in value else "",
)
def test_refusals(sheet, options, message, capsys):
    Path("in").write_text(SYNC)
    Path("sheet").write_text(sheet)
    assert main(["compare", "in", "--samples", "sheet", "-o", "out.tsv", "--quiet", *options.split()])
    assert message in capsys.readouterr().err and not Path("out.tsv").exists()
