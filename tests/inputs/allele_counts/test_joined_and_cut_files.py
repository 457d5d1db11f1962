"""A pool is known by its name, and a file that is cut or repeats itself is refused."""

import json
import random
import re
from pathlib import Path

import pytest
from compare_support import DATA, NAMES, SHEET, SYNC, folder, table_of, vcf
from file_helpers import call

import ebcore

__all__ = ["folder"]
SIZES = dict(zip(NAMES[::-1], (20, 20, 400, 400), strict=True))
GROUPS = "name\tgroup\n" + "".join(f"{name}\t{name[0]}\n" for name in NAMES)
SYNC_HEADER = "#chr\tpos\tref\t" + "\t".join(NAMES) + "\n"


def reversed_pools(text):
    rows = (line.split("\t") for line in text.splitlines())
    return "".join("\t".join(cells if len(cells) < 7 else cells[:-4] + cells[:-5:-1]) + "\n" for cells in rows)


def joined(text):
    """Two halves, each with the header, and the second with its pools in the opposite order."""
    header, rows = ([line for line in text.splitlines(True) if (line[0] == "#") == wanted] for wanted in (True, False))
    return "".join(header + rows[:700]) + reversed_pools("".join(header + rows[700:]))


def refusal(text, sheet=SHEET):
    Path("in").write_text(text)
    Path("sheet").write_text(sheet)
    with pytest.raises(ebcore.InputError) as caught:
        ebcore.compare_files("in", "sheet")
    return str(caught.value)


@pytest.mark.parametrize("text", [vcf(), SYNC_HEADER + SYNC], ids=["VCF", "sync"])
def test_each_part_of_a_joined_file_follows_its_own_header(text):
    assert table_of(joined(text)) == table_of()
    assert "this header has other pools" in refusal("x1".join(joined(text).rsplit("a1", 1)))


def test_call_follows_the_headers_of_a_joined_sync_file():
    Path("whole").write_text(SYNC_HEADER + SYNC)
    Path("joined").write_text(joined(SYNC_HEADER + SYNC))
    assert call("--haploids", "20,20,400,400", "joined").records == call("--haploids", "20,20,400,400", "whole").records
    Path("joined").write_text("x1".join(joined(SYNC_HEADER + SYNC).rsplit("a1", 1)))
    call("--haploids", 20, "joined").assert_refused("joined, line 702: this header has other pools")


@pytest.mark.parametrize(
    "header",
    [
        "#scaffold\tpos\tref\tb2\tb1\ta2\ta1",
        "#LG\tcoordinate\tallele\tb2\tb1\ta2\ta1\n# made today",
        "# contig bp base b2 b1 a2 a1",
        "scaffold site base b2 b1 a2 a1",
        "# pools: b2, b1, a2, a1",
    ],
)
def test_a_sync_header_in_any_words(header):
    assert table_of(f"{header}\n{reversed_pools(SYNC)}") == table_of()


def test_a_comment_is_no_header():
    assert table_of(f"# these seven words are only a comment\n#{SYNC.splitlines()[0]}\n{SYNC}") == table_of()


def sizes_in(text):
    table_of(text, GROUPS, "--summary", "out.json")
    return {pool["name"]: pool["haploids"] for pool in json.loads(Path("out.json").read_text())["pools"]}


@pytest.fixture
def called():
    """A VCF whose pools are not in the order of their names."""
    return call("--haploids", "20,20,400,400", "--pool-names", ",".join(SIZES), "in.sync").vcf


def as_of_release_0_2(text):
    return re.sub("##ebcorePool=.*\n", "", text)


def test_sizes_stay_with_their_pools_when_the_columns_are_sorted(called):
    assert sizes_in(called) == sizes_in(reversed_pools(called)) == SIZES


@pytest.mark.parametrize("naming", ["--pool-names b2,b1,a2,a1 in.sync", "--mnv x/b2.bam b1.bam a2.cram a1.bam"])
def test_an_older_vcf_has_the_names_in_its_command(called, naming):
    older = re.sub("(##ebcoreCommand=).*", rf"\1ebcore call --fdr 0.05 {naming}", as_of_release_0_2(called))
    assert sizes_in(older) == sizes_in(reversed_pools(older)) == SIZES


def test_an_older_vcf_from_a_sheet_is_trusted_until_another_tool_has_rewritten_it(called):
    older = re.sub("(##ebcoreCommand=).*", r"\1ebcore call --samples pools.tsv", as_of_release_0_2(called))
    assert sizes_in(older) == SIZES
    first, *lines = reversed_pools(older).splitlines(True)
    by_gatk = first + "".join(sorted(lines, key=lambda line: line if line.startswith("##") else "z"))
    assert "'a1' needs its haploids" in refusal(by_gatk, GROUPS)


def test_a_vcf_that_stops_anywhere_in_its_last_line_is_refused():
    text = vcf()
    for end in range(text.rindex("\n", 0, -1) + 2, len(text)):
        assert "cut short" in refusal(text[:end])


@pytest.mark.parametrize(
    "last_line", ["chr1\t2000\tA" + "\t10:10:0:0:0:12" * 4, "chr1\t2000\tA" + "\t2\t.T\tII\t60,60" * 2]
)
def test_call_refuses_text_that_stops_anywhere_in_its_last_line(last_line):
    text = last_line.replace("2000", "1999") + "\n"
    for end in range(1, len(last_line)):
        Path("cut").write_text(text + last_line[:end])
        call("--haploids", 20, "cut").assert_refused("cut")


@pytest.mark.parametrize("passes", [1, 7])
@pytest.mark.parametrize("text", [vcf(), SYNC], ids=["VCF", "sync"])
def test_a_record_that_comes_twice_is_refused_wherever_it_is(text, passes, monkeypatch):
    monkeypatch.setattr("ebcore.inputs.allele_counts.repeats._KEYS_AT_ONCE", len(DATA.alt) // passes + 1)
    monkeypatch.setattr("ebcore.inputs.allele_counts.reading._BLOCK_BYTES", 5000)
    position = table_of().splitlines()[400].split("\t")[1]
    lines = text.splitlines(True)
    (number,) = (number for number, line in enumerate(lines) if line.startswith(f"chr1\t{position}\t"))
    for place in (number + 1, len(lines)):
        message = refusal("".join([*lines[:place], lines[number], *lines[place:]]))
        assert f"line {place + 1}: an allele at chr1:{position} comes twice, here and in line {number + 1}." in message


def test_an_unsorted_file_has_no_repeats():
    lines = SYNC.splitlines(True)
    random.Random(1).shuffle(lines)
    assert len(table_of("".join(lines)).splitlines()) == len(table_of().splitlines())


def test_a_table_of_variants_is_told_from_a_sync_file():
    assert "Give the VCF" in refusal("CHROM\tPOS\tREF\tALT\ta1.AD\ta1.DP\nchr1\t1\tA\tT\t3,4\t7\n")


@pytest.mark.parametrize("blank", ["\n", " \t\r\n"])
def test_empty_lines_at_the_top_change_nothing(blank):
    assert table_of(blank * 500 + SYNC) == table_of(blank * 500 + vcf()) == table_of()
    pileup = "".join(f"c\t{position}\tA\t4\t..,,\tIIII\t4\t.T,t\tIIII\n" for position in range(1, 200))
    Path("plain").write_text(pileup)
    Path("padded").write_text(blank * 500 + pileup)
    assert call("--haploids", 2, "padded").records == call("--haploids", 2, "plain").records
