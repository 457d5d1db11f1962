"""The forms that pileup and sync text take."""

import gzip
import random

import pytest
from counting_model import random_reads, random_reference
from counting_support import Counts, counted, raw_counts, snvs, summed, write_fasta, write_pileup, write_study

import ebcore
from ebcore.errors import InputError
from ebcore.inputs.text import reading as text

PILEUP = "c 1 A 3 ^I.^I,^IT III 1 ^I. I\nc 2 C 3 .$g$.$ III 1 G$ I\n"
SYNC = "c 1 A 2:1:0:0:0:0 1:0:0:0:0:0\nc 2 C 0:0:2:1:0:0 0:0:0:1:0:0\n"
EXPECTED = {(1, "T"): [(3, 2, 1), (1, 1, 0)], (2, "G"): [(3, 2, 1), (1, 0, 1)]}


@pytest.fixture
def write(tmp_path):
    def write(content):
        """In a string, spaces stand for tabs."""
        path = tmp_path / "input.dat"
        path.write_bytes(content if isinstance(content, bytes) else content.replace(" ", "\t").encode())
        return path

    return write


def by_pool(path, fasta=None):
    return {key[1:]: [pool.summed() for pool in pools] for key, pools in raw_counts(path, fasta).items()}


def warnings_of(path, fasta=None):
    return " ".join(ebcore.call_files(path, reference=fasta, haploids=10).warnings)


SAVED = {
    "as it is": lambda data: data,
    "gzip": gzip.compress,
    "CRLF": lambda data: data.replace(b"\n", b"\r\n"),
    "byte-order mark": lambda data: b"\xef\xbb\xbf" + data,
    "no last newline": lambda data: data[:-1],
    "trailing tabs": lambda data: data.replace(b"\n", b"\t\n"),
    "trailing spaces": lambda data: data.replace(b"\n", b"  \n"),
    "blank lines": lambda data: b"\n" + data.replace(b"\n", b"\n\t \t\n\n"),
    "comments": lambda data: b"# made in May\n" + data.replace(b"\n", b"\n#\n"),
}


@pytest.mark.parametrize("how", SAVED)
@pytest.mark.parametrize("content", [PILEUP, SYNC], ids=["pileup", "sync"])
def test_how_a_file_was_saved_changes_nothing(write, content, how):
    assert by_pool(write(SAVED[how](content.replace(" ", "\t").encode()))) == EXPECTED


@pytest.mark.parametrize("pools", [1, 2, 3, 4])
@pytest.mark.parametrize(
    "flags",
    [
        "-s",
        "-O",
        "-a -s -O",
        "-s -O --output-QNAME",
        "-O --output-extra QNAME,FLAG",
        "--output-extra FLAG,RNAME,POS,MAPQ,RNEXT,PNEXT,NM",
        "-M",
        "--no-output-ends --reverse-del",
    ],
)
def test_extra_columns_are_passed_over(tmp_path, flags, pools):
    rng = random.Random(pools)
    reference = random_reference(rng, [200])
    fasta, bams = write_study(tmp_path, reference, *(random_reads(rng, reference, 2, False) for _ in range(pools)))
    pileup = write_pileup(tmp_path / "pileup", fasta, bams, *flags.split())
    assert snvs(raw_counts(pileup, fasta)) == snvs(raw_counts(bams, fasta))


@pytest.mark.parametrize("empty", ["0 * *", "0  ", "0"])
def test_rows_without_reads(write, empty):
    content = f"c 1 A 0 * * {empty}\nc 2 C 0   {empty}\nc 3 G 0 * * 1 T I\nc 4 T 1 a I {empty}\n"
    assert by_pool(write(content)) == {(3, "T"): [(0, 0, 0), (1, 0, 1)], (4, "A"): [(1, 0, 1), (0, 0, 0)]}


def test_any_character_may_follow_a_caret(write):
    bases = "".join(f"^{chr(code)}." for code in range(33, 127))
    assert summed(raw_counts(write(f"c 1 A 95 {bases}T {'I' * 95}\n"))) == {(1, "T"): (95, 94, 1)}


def test_deleted_bases_are_depth_and_skips_are_not(write):
    assert raw_counts(write("c 1 A 10 .,Tt*#<>Nr IIIIIIIIII\n")) == {("c", 1, "T"): [Counts((3, 3), (1, 1), (1, 1))]}


def test_what_an_insertion_may_hold(write):
    content = "c 1 A 5 .+2CG.+3C*G.+2C[+m12]G.+2C=T[+m9] IIIII\n"
    assert summed(raw_counts(write(content))) == {(1, "T"): (5, 4, 1), (1, "+CG"): (5, 2, 3)}


def test_a_pileup_made_without_a_reference(write, tmp_path):
    path = write("c 1 N 3 TtA-1N III\nc 2 N 3 Cc* III\n")
    assert summed(raw_counts(path)) == {(1, "A"): (3, 2, 1)}
    assert "no reference base at 2 sites" in warnings_of(path)
    fasta = write_fasta(tmp_path, {"c": "AC"})
    assert summed(raw_counts(path, fasta)) == {(1, "T"): (3, 1, 2), (1, "-C"): (3, 2, 1)}
    assert "reference" not in warnings_of(path, fasta)


def test_sync_with_reference_n(write, tmp_path):
    path = write("c 1 N 1:5:0:0:0:0\nc 2 N 0:0:3:1:0:0\n")
    assert summed(raw_counts(path)) == {(1, "A"): (6, 5, 1), (2, "G"): (4, 3, 1)}
    assert summed(raw_counts(path, write_fasta(tmp_path, {"c": "AN"}))) == {(1, "T"): (6, 1, 5)}


def test_the_fasta_overrules_the_third_column(write, tmp_path):
    path, fasta = write("c 1 A 3 ..T III\n"), write_fasta(tmp_path, {"c": "T"})
    assert summed(raw_counts(path, fasta)) == {(1, "A"): (3, 1, 2)}
    assert "differs from" in warnings_of(path, fasta)


@pytest.mark.parametrize("mapq", ["", " ]]]"])
def test_ten_columns(write, mapq):
    content = f"c 1 A W 25 0 25 3 .,+1gT III{mapq}\nc 1 * */+G 9 9 25 3 * +G 2 1 0\nc 2 C C 30 0 25 3 ..g III{mapq}\n"
    assert summed(raw_counts(write(content))) == {(1, "T"): (3, 2, 1), (1, "+G"): (3, 2, 1), (2, "G"): (3, 2, 1)}


@pytest.mark.parametrize("header", ["#chr pos ref", "chr pos rc", "\n# notes\nCHROM POS REF", "contig site base"])
def test_a_sync_header_names_the_pools(write, header):
    path = write(f"{header} north süd\n{SYNC}")
    assert by_pool(path) == EXPECTED
    with counted(path) as result:
        assert [pool.name for pool in result.facts.pools] == ["north", "süd"]


@pytest.mark.parametrize("masked", [".:.:.:.:.:.", "-"])
def test_masked_cells_have_no_reads(write, masked):
    content = f"c 1 A 1:2:0:0:8:4 {masked}\nc 2 A {masked} {masked}\n"
    assert by_pool(write(content)) == {(1, "T"): [(7, 1, 2), (0, 0, 0)]}


def test_the_largest_counts_do_not_wrap(write, tmp_path):
    path, output = write("c 1 A" + " 400000000:600000000:0:0:0:0" * 5 + "\n"), tmp_path / "out.vcf"
    calls = ebcore.call_files(path, haploids=10, output=output)
    assert calls.alt_reads.tolist() == [[600_000_000] * 5]
    record = output.read_text().splitlines()[-1].split("\t")
    assert "DP=2147483647" in record[7]
    assert record[9].startswith("0/1:1000000000:400000000,600000000:")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PILEUP + "c 3 G 1 . I 2 . II\n", "line 3: pool 2 has fewer bases"),
        (PILEUP + "c 3 G 1 . I 1 .. I\n", "line 3: pool 2 has more bases"),
        (PILEUP + "c 3 G 1 . I 2 .. I\n", "line 3: pool 2 has depth 2 but 1 qualities"),
        (PILEUP + "c 3 G 1 . I x . I\n", "line 3: the depth of pool 2"),
        (PILEUP + "c 3 G 1 . I 1 ? I\n", "line 3: pool 2 has '?'"),
        (PILEUP + "c 3 G 1 . I 2 .. é\n", "line 3: pool 2 has a quality"),
        (PILEUP + "c 3 G 1 . I 1 .+9AC I\n", "line 3: pool 2 has an indel"),
        (PILEUP + "c 3 G 1 .+99999999999999999999A I 1 . I\n", "line 3: pool 1 has an indel"),
        (PILEUP + "c 3 G 1 . I\n", "line 3: it has 1 pools"),
        (PILEUP + "c 3 G 1 . I 1 . I 1 . I\n", "line 3: it has more columns"),
        (PILEUP + "c 3", "line 3: it has too few columns"),
        (PILEUP + "c 3 * 1 . I 1 . I\n", "line 3: '*' is not a reference base"),
        (PILEUP.replace("\n", " gene1\n"), "line 1: the depth of pool 3"),
        ("c 1 A 2 .. II 3 ... II\n", "line 1: pool 2 has depth 3"),
        (SYNC + "c 2 C 0:0:2:1:0:0 0:0:0:1:0:0\n", "line 3: position 2 comes after 2"),
        (SYNC + SYNC.replace("c", "d") + SYNC, "line 5: contig 'c' comes a second time"),
        (SYNC + "c 3 * 0:0:2:1:0:0 0:0:0:1:0:0\n", "line 3: '*' is not a reference base"),
        (SYNC + "c 3 G 0:0:2:1:0:0 0:0:0:1:0\n", "line 3: pool 2 has '0:0:0:1:0'"),
        (SYNC + "c 3 G 0:0:2:1:0:0 0:0:0:-1:0:0\n", "line 3: pool 2"),
        (SYNC + "c 3 G 0:0:2:1:0:0 1000000000:1:0:0:0:0\n", "1,000,000,000 at most"),
        (SYNC + "c 3 G 0:0:2:1:0:0 18446744073709551617:0:0:0:0:0\n", "1,000,000,000 at most"),
        (SYNC + "c 2147483648 G 0:0:2:1:0:0 0:0:0:1:0:0\n", "is not a position"),
        ("c 0 G 0:0:2:1:0:0\n", "line 1: '0' is not a position"),
        ("b 1 A 7 1:0:0:0:0:0\n" + SYNC, "line 1: pool 1 has '7'"),
        ("#chr pos ref a b\nname bp base reads reads\n" + SYNC, "line 2: 'bp' is not a position"),
        ("#chr pos ref one\n" + SYNC, "header names 1 pools"),
        (SYNC.replace("\n", "\r"), "old Mac line endings"),
    ],
)
def test_damage_is_refused_with_its_line(write, content, message):
    with pytest.raises(InputError) as error:
        raw_counts(write(content))
    assert message in str(error.value)


def test_sites_must_be_in_the_reference(write, tmp_path):
    with pytest.raises(InputError, match="line 2: position 2 is past the end"):
        raw_counts(write(SYNC), write_fasta(tmp_path, {"c": "A"}))
    with pytest.raises(InputError, match="Did you mean 'chrc'"):
        raw_counts(write(SYNC), write_fasta(tmp_path, {"chrc": "AC"}))


def test_lines_may_be_long_up_to_a_limit(write, monkeypatch):
    path = write(f"c 1 A 1 . I\nc 2 A 1500000 {'..T' * 500_000} {'I' * 1_500_000}\n")
    assert summed(raw_counts(path)) == {(2, "T"): (1_500_000, 1_000_000, 500_000)}
    monkeypatch.setattr(text, "MAX_LINE_LENGTH", 1 << 20)
    with pytest.raises(InputError, match="line 2: it is longer than 1 MiB"):
        raw_counts(path)


@pytest.mark.parametrize(("varied", "plain"), [("9:5:0:0:0:0", "14:0:0:0:0:0"), ("4 ..TT IIII", "4 .... IIII")])
@pytest.mark.parametrize(("step", "one_in", "warned"), [(37, 1, True), (37, 5, False), (1, 1, False)])
def test_a_list_of_only_variable_sites_draws_a_warning(write, varied, plain, step, one_in, warned):
    content = "".join(f"c {1 + i * step} A {plain if i % one_in else varied}\n" for i in range(50))
    assert ("only sites that vary" in warnings_of(write(content))) == warned


@pytest.mark.parametrize(("sites", "warned"), [(1, False), (100, True)])
def test_it_takes_many_fixed_differences_to_doubt_the_reference(write, sites, warned):
    content = "".join(f"c {i + 1} A 0:30:0:0:0:0\n" for i in range(sites))
    assert ("wrong reference" in warnings_of(write(content))) == warned


@pytest.mark.parametrize(("qualities", "warned"), [("Bab_h", True), ("IIIII", False), ("~~~~~", False)])
def test_old_illumina_qualities_draw_a_warning(write, qualities, warned):
    pileup = write("".join(f"c {i + 1} A 5 ..... {qualities}\n" for i in range(30)))
    assert ("Phred+64" in warnings_of(pileup)) == warned
