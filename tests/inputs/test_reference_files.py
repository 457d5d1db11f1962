"""A FASTA in any state gives the records of the clean one, or a message; and so do regions."""

import gzip
import os
import re
from pathlib import Path

import pysam
import pytest
from file_helpers import (
    POOLS,
    STUDY,
    bgzip,
    call,
    call_with,
    convert,
    fasta,
    make_newer,
    sam_of,
    study,
    write_alignments,
)

from ebcore.inputs.fasta import Reference

__all__ = ["study"]


def each_line(change):
    return lambda text: b"".join(
        (line if line[:1] == b">" else change(number, line)) + b"\n" for number, line in enumerate(text.splitlines())
    )


FORMS = {
    "no index": bytes,
    "soft-masked": each_line(lambda number, line: line.lower() if number % 3 else line),
    "CRLF": lambda text: text.replace(b"\n", b"\r\n"),
    "CR": lambda text: text.replace(b"\n", b"\r"),
    "mixed endings": each_line(lambda number, line: line + b"\r" * (number % 5 == 0)),
    "gzip": gzip.compress,
    "bgzip": lambda text: bgzip(text, 500),
    "ragged": each_line(lambda number, line: line[:17] + b"\n" * (number % 4 == 0) + line[17:]),
    "ragged bgzip": lambda text: bgzip(FORMS["ragged"](text)),
    "blank lines": lambda text: b"\n" + each_line(lambda number, line: line + b"\n" * (number % 9 == 0))(text) + b"\n",
    "blank line after names": lambda text: text.replace(b"chr1\n", b"chr1\n\n").replace(b"chr2\n", b"chr2\n\n"),
    "blocks of ten": each_line(lambda _, line: b" ".join(line[at : at + 10] for at in range(0, 60, 10))),
    "indented": each_line(lambda _, line: b"  " + line),
    "trailing spaces": each_line(lambda _, line: line + b"  "),
    "BOM": lambda text: b"\xef\xbb\xbf" + text,
    "descriptions": lambda text: text.replace(b">chr1", b">chr1 caf\xe9 > x").replace(b">chr2", b"> chr2\tlinear"),
    "no last newline": bytes.rstrip,
    "empty sequences": lambda text: b">first\n" + text + b">last\n",
    "RNA": lambda text: text.replace(b"T", b"U"),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(study, form):
    Path("x.dat").write_bytes(FORMS[form](Path("ref.fa").read_bytes()))
    result = call(*STUDY, "-f", "x.dat", "--chunk-size", 777, *POOLS)
    assert result.records == study.records
    assert not result.messages
    assert not list(Path().glob("x.dat.*"))


@pytest.mark.parametrize("form", ["soft-masked", "CRLF", "gzip", "bgzip", "ragged"])
def test_forms_decode_cram(study, form):
    Path("x.dat").write_bytes(FORMS[form](Path("ref.fa").read_bytes()))
    assert call_with(convert("pool1.bam", "x.cram"), "-f", "x.dat").records == study.records


@pytest.mark.parametrize("form", ["no index", "CRLF", "bgzip", "descriptions", "no last newline", "trailing spaces"])
def test_a_fitting_index_is_used(study, tmp_path, form):
    Path("x.fa").write_bytes(FORMS[form](Path("ref.fa").read_bytes()))
    pysam.faidx("x.fa")
    reference = Reference("x.fa", str(tmp_path))
    reference.close()
    assert reference.path == os.path.abspath("x.fa")


@pytest.mark.parametrize("pack", [bytes, lambda text: bgzip(text, 500)], ids=["plain", "bgzip"])
@pytest.mark.parametrize("old", ["other width", "other order", "swapped names", "first only", "last only", "garbage"])
def test_stale_index(study, old, pack):
    one, two = study.sequences.values()
    older = {"other order": {"chr2": two, "chr1": one}, "swapped names": {"chr2": one, "chr1": two}}
    Path("x.fa").write_bytes(pack(fasta(older.get(old, study.sequences), 61 if old == "other width" else 60).encode()))
    pysam.faidx("x.fa")
    index = Path("x.fa.fai")
    lines = index.read_text().splitlines(keepends=True)
    index.write_text({"first only": lines[0], "last only": lines[1], "garbage": "chr1\t7\n"}.get(old, "".join(lines)))
    Path("x.fa").write_bytes(pack(fasta(study.sequences).encode()))
    for path in Path().glob("x.fa.*"):
        make_newer(path)
    assert call(*STUDY, "-f", "x.fa", *POOLS).records == study.records


@pytest.mark.parametrize("indexed", [False, True])
@pytest.mark.parametrize("pack", [bytes, bgzip, gzip.compress])
@pytest.mark.parametrize("last", [False, True])
def test_duplicate_names(study, indexed, pack, last):
    one, two = (fasta({name: bases}) for name, bases in study.sequences.items())
    again = ">chr1 again\nACGT\n"
    Path("x.fa").write_bytes(pack((one + two + again if last else one + again + two).encode()))
    if indexed and pack is not gzip.compress:
        pysam.faidx("x.fa")
    call(*STUDY, "-f", "x.fa", *POOLS).assert_refused(f"x.fa, line {63 if last else 42}", "'chr1'", "line 1")


@pytest.mark.parametrize(
    ("change", "phrase"),
    [
        (each_line(lambda number, line: b"%4d " % number + line), "line 2: this is not sequence"),
        (lambda text: text + b">\nACGT\n", "line 63: the sequence has no name"),
        (lambda text: text + b">caf\xe9\nACGT\n", "line 63: the name is not UTF-8"),
        (lambda text: text.replace(b"\n>chr2", b">chr2"), "line 41: this is not sequence"),
        (lambda text: text.decode().encode("utf-16"), "UTF-16"),
        (lambda text: b"", "is empty"),
        (lambda text: b">chr1\n", "holds no sequence"),
        (lambda text: gzip.compress(text)[:-30], "truncated"),
        (lambda text: bgzip(text)[:-28], "truncated"),
        (lambda text: text[:-100], "'chr2' has 1,200 bases, but 1,102"),
    ],
)
def test_refused(study, change, phrase):
    Path("x.fa").write_bytes(change(Path("ref.fa").read_bytes()))
    call(*STUDY, "-f", "x.fa", *POOLS).assert_refused("x.fa", phrase)


def test_unknown_bases_are_never_called(study):
    sites = [record.split("\t") for record in study.records]
    hidden = {(site[0], int(site[1]) + len(site[3]) - 2) for site in sites[::2]} | {
        ("chr1", at) for at in range(90, 140)
    }
    masked = {
        name: "".join("NRYKMSWBDHVn"[at % 12] if (name, at) in hidden else base for at, base in enumerate(bases))
        for name, bases in study.sequences.items()
    }
    Path("x.fa").write_text(fasta(masked))
    found = [record.split("\t") for record in call(*STUDY, "-f", "x.fa", *POOLS).records]
    truth = {tuple(line.split("\t")[:2]) for line in Path("truth.vcf").read_text().splitlines()}
    assert len(found) > len(sites) // 3
    for contig, position, _, ref, alt, *_ in found:
        assert set(ref + alt) <= set("ACGT,")
        assert masked[contig][int(position) - 1 :].startswith(ref)
        assert (contig, position) in truth | {tuple(site[:2]) for site in sites}


def test_wrong_reference_of_the_right_length(study):
    Path("x.fa").write_text(fasta({name: bases[::-1] for name, bases in study.sequences.items()}))
    result = call(*STUDY, "-f", "x.fa", *POOLS)
    assert result.status == 0
    assert sum("wrong reference" in warning for warning in result.warnings) == 1
    call_with(convert("pool1.bam", "x.cram"), "-f", "x.fa").assert_refused("x.cram", "another reference")


def test_untidy_regions_that_cover_everything(study):
    Path("x.bed").write_text("track name=x\nchr2\t0\t1200\nchr1\t900\t2,000\nchr1\t0\t1000\nchr1\t0\t1000\n")
    regions = ("-R", "x.bed", "-r", "chr1:1,990-9,999", "-r", "chr2:5-50")
    assert call(*STUDY, *regions, "--chunk-size", 333, *POOLS).records == study.records


@pytest.mark.parametrize("name", ["x.bam", "x.cram"])
@pytest.mark.parametrize("chunk", [50, 1 << 14])
def test_regions_include_their_ends_and_no_more(study, name, chunk):
    def counts(records):
        rows = [record.split("\t") for record in records]
        return [(row[0], int(row[1]), row[3], row[4], *(cell.split(":")[2] for cell in row[9:])) for row in rows]

    snvs = [site for site in counts(study.records) if len(site[2] + site[3]) == 2]
    clear = [site for site in snvs if int(site[4].split(",")[1]) > 8]
    wanted, avoided = clear[::2], clear[1::2]
    regions = [f"{contig}:{at}-{at}" for contig, at, *_ in wanted * 2]
    regions += [f"{contig}:{at + step}-{at + step}" for contig, at, *_ in avoided for step in (-1, 1)]
    found = counts(call_with(convert("pool1.bam", name), "--chunk-size", chunk, *(f"-r{r}" for r in regions)).records)
    assert wanted and avoided
    assert len(set(found)) == len(found)
    assert set(wanted) <= set(found) and not set(avoided) & set(found)


def test_colons_in_contig_names(study):
    name = "HLA-A*01:01:1-5"
    Path("x.fa").write_text(Path("ref.fa").read_text().replace("chr2", name))
    for pool in POOLS:
        write_alignments(
            "x" + pool, *([re.sub(r"(?<=[:\t])chr2(?=\t)", name, line) for line in part] for part in sam_of(pool))
        )
    result = call(*STUDY, "-f", "x.fa", "-r", f"{name}:1-600", "-r", name, "-r", "chr1", "xpool1.bam", "xpool2.bam")
    assert result.records == [record.replace("chr2", name) for record in study.records]


def test_unused_contigs_in_the_reference_change_nothing(study):
    Path("x.fa").write_text(">unused\nACGTACGT\n" + Path("ref.fa").read_text())
    assert call(*STUDY, "-f", "x.fa", *POOLS).records == study.records
