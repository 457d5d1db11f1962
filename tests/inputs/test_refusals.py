"""What cannot be read rightly is refused, in one line that names the cause."""

import gzip
import hashlib
import os
import shutil
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pysam
import pytest
from file_helpers import (
    PATIENCE,
    POOLS,
    STUDY,
    bgzip,
    call,
    call_with,
    convert,
    fasta,
    sam_of,
    study,
    write_alignments,
    write_sam,
)

import ebcore

__all__ = ["study"]


def write(name, header, reads):
    return (write_sam if name.endswith(".sam") else write_alignments)(name, header, reads)


@pytest.mark.parametrize("kind", ["bam", "cram", "sam", "sam.gz", "sam.bgz"])
@pytest.mark.parametrize("kept", [0.5, 40])
def test_truncated(study, kind, kept):
    content = Path(convert("pool1.bam", "x." + kind.split(".")[0])).read_bytes()
    content = {"sam.gz": gzip.compress, "sam.bgz": bgzip}.get(kind, bytes)(content)
    cut = kept if kept > 1 else content.index(b"\n", len(content) // 2) - 60
    Path("x.dat").write_bytes(content[:cut])
    result = call_with("x.dat")
    result.assert_refused("x.dat")
    assert any(word in result.messages for word in ("truncated", "cut short", "damaged"))


def test_bam_cut_between_blocks(study):
    Path("x.bam").write_bytes(Path("pool1.bam").read_bytes()[:-28])
    call_with("x.bam").assert_refused("x.bam is truncated")


@pytest.mark.parametrize("how", ["bam", "indexed bam", "indexed bam, no libdeflate", "cram", "indexed cram"])
def test_corrupt(study, monkeypatch, how):
    if "no libdeflate" in how:
        monkeypatch.setattr("ebcore.inputs.bam.chunks.HAS_LIBDEFLATE", False)
    path = Path(convert("pool1.bam", "x.cram" if "cram" in how else "x.bam"))
    if "indexed" in how:
        pysam.index(str(path))
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 0x55
    path.write_bytes(content)
    call_with(path).assert_refused(str(path), "damaged")


@pytest.mark.parametrize("name", ["x.bam", "x.cram", "x.sam"])
@pytest.mark.parametrize("how", ["positions", "contigs", "unplaced first"])
def test_unsorted(study, name, how):
    header, reads = sam_of("pool1.bam")
    mixed = {
        "positions": [*reads[:100], reads[5], *reads[100:]],
        "contigs": [*reads[:100], reads[-1], *reads[100:-1]],
        "unplaced first": ["u\t4\t*\t0\t0\t*\t*\t0\t0\tACGT\tIIII", *reads],
    }
    call_with(write(name, header, mixed[how])).assert_refused(f"{name} is not sorted", "at chr1:", "samtools sort")


@pytest.mark.parametrize("threads", [1, 2, 8])
def test_of_two_damaged_files_the_first_is_named(study, monkeypatch, threads):
    second_failed = threading.Event()

    def fail(self, counter, pool, *_):
        if pool == 0 and threads > 1:
            assert second_failed.wait(PATIENCE)
        second_failed.set()
        raise ebcore.InputError(f"{POOLS[pool]} is damaged")

    monkeypatch.setattr("ebcore.inputs.bam.chunks.ChunkCounter._count_file", fail)
    call(*STUDY, "-t", threads, "-r", "chr1", *POOLS).assert_refused("pool1.bam is damaged")


@pytest.mark.parametrize("flag", [0, pysam.FDUP])
def test_a_cigar_that_does_not_fit_its_bases_in_mid_file(study, flag):
    with pysam.AlignmentFile("pool1.bam") as source, pysam.AlignmentFile("x.bam", "wb0", template=source) as out:
        for number, read in enumerate(source):
            read.flag |= flag * (number == 400)
            out.write(read)
    pysam.index("x.bam")
    with pysam.AlignmentFile("x.bam") as source, pysam.AlignmentFile("y.bam", "wb0", template=source) as out:
        for number, read in enumerate(source):
            if number == 400:
                read.cigartuples = [(kind, length - (length > 9)) for kind, length in read.cigartuples]
            out.write(read)
    Path("y.bam.bai").write_bytes(Path("x.bam.bai").read_bytes())  # stored blocks, so nothing has moved
    call_with("y.bam").assert_refused("y.bam is damaged near", "cannot be decoded")


@pytest.mark.parametrize(
    ("field", "value"), [(12, b"\0"), (16, b"\xff\xff"), (20, b"\0\x40\0\0"), (20, b"\xff\xff\xff\xff")],
    ids=["no name", "more operations than fit", "more bases than fit", "fewer bases than none"],
)  # fmt: skip
def test_a_record_whose_parts_do_not_fit(study, field, value):
    content = bytearray(gzip.decompress(Path("pool1.bam").read_bytes()))
    Path("x.bam").write_bytes(bgzip(content, level=0))  # stored blocks, so that the index still fits afterwards
    pysam.index("x.bam")
    start = content.index(sam_of("pool1.bam")[1][400].split("\t")[0].encode() + b"\0") - 36
    content[start + field : start + field + len(value)] = value
    Path("x.bam").write_bytes(bgzip(content, level=0))
    call_with("x.bam").assert_refused("x.bam is damaged near", "cannot be decoded")


def renamed(name, old, new):
    return write_alignments(name, *([line.replace(old, new) for line in part] for part in sam_of("pool1.bam")))


def test_contig_names_of_another_style(study):
    call_with(renamed("x.bam", "chr", "")).assert_refused("x.bam", "'1' is not in ref.fa", "Did you mean 'chr1'")


def test_reads_on_one_contig_of_another_name(study):
    renamed("x.bam", "chr2", "2")
    call_with("x.bam").assert_refused("'2' is not in ref.fa", "Did you mean 'chr2'")
    call_with("x.bam", "-r", "chr1", "-r", "chr2").assert_refused("'2' is not in ref.fa")
    assert call_with("x.bam", "-r", "chr1").records == call_with("pool1.bam", "-r", "chr1").records


def test_contig_of_another_length(study):
    call_with(renamed("x.bam", "LN:1200", "LN:1201")).assert_refused("x.bam", "1,201 bases, but 1,200 in ref.fa")


def test_sam_with_reads_on_a_contig_that_its_header_lacks(study):
    header, reads = sam_of("pool1.bam")
    write_sam("x.sam", [line for line in header if "chr2" not in line], reads)
    first = next(number for number, read in enumerate(reads, 1) if "\tchr2\t" in read)
    call_with("x.sam").assert_refused("x.sam", f"record {first:,}", "header")


def test_contig_named_twice_in_a_bam(study):
    content = gzip.decompress(Path("pool1.bam").read_bytes())
    Path("x.bam").write_bytes(
        bgzip(content.replace(b"chr2\0" + (1200).to_bytes(4, "little"), b"chr1\0" + (2400).to_bytes(4, "little")))
    )
    call_with("x.bam").assert_refused("x.bam", "header")


@pytest.mark.parametrize("name", ["x.bam", "x.sam"])
def test_unaligned_reads(study, name):
    write(name, ["@HD\tVN:1.6\tSO:unsorted"], ["u\t4\t*\t0\t0\t*\t*\t0\t0\tACGT\tIIII"])
    call_with(name).assert_refused(name, "Align")


@pytest.mark.parametrize(
    ("name", "phrase"),
    [
        ("ref.fa", "is a FASTA file"),
        ("truth.vcf", "is a VCF file"),
        ("pool1.bam.bai", "is an index"),
        ("missing.bam", "No such file"),
        (".", "Is a directory"),
        ("http://127.0.0.1:9/x.bam", "local files only"),
    ],
)
def test_not_alignments(study, name, phrase):
    call_with(name).assert_refused(name, phrase)


def test_a_missing_file_is_found_before_any_is_read(study):
    header, reads = sam_of("pool1.bam")
    call(*STUDY, write_alignments("x.bam", header, reads[::-1]), "missing.bam").assert_refused("missing.bam")


@pytest.mark.parametrize("link", [None, os.link, os.symlink])
def test_one_file_twice(study, link):
    if link:
        link("pool2.bam", "x.bam")
    call_with("x.bam" if link else "./pool2.bam").assert_refused("pool2.bam is given twice")


def test_standard_input_twice(study):
    call(*STUDY, "-f", "-", "-", "pool2.bam").assert_refused("standard input", "only once")


@pytest.mark.parametrize("option", ["-o", "--table", "--summary", "--sync"])
@pytest.mark.parametrize("name", ["pool1.bam", "./ref.fa", "ref.fa.fai", "pool1.bam.bai", "pool2.bai", "link", "x.bed"])
def test_output_over_an_input(study, option, name):
    os.symlink("pool2.bam", "link")
    os.rename("pool2.bam.bai", "pool2.bai")
    Path("x.bed").write_text("chr1\t0\t100\n")
    before = Path(name).read_bytes()
    call(*STUDY, "-R", "x.bed", option, name, *POOLS).assert_refused("would overwrite the input")
    assert Path(name).read_bytes() == before


def test_output_option_that_swallows_the_first_input(study):
    call("-f", "ref.fa", "--haploids", 20, "-o", *POOLS).assert_refused("--output pool1.bam", "name of")
    assert call(*STUDY, *POOLS).records == study.records


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ("--haploids 20,20,20", "has 3 sizes, but there are 2 input files"),
        ("--haploids 0", "from 1 to 1,000,000"),
        ("--haploids 1000001", "from 1 to 1,000,000"),
        ("--haploids 1,000", "digits only"),
        ("", "20 diploid flies are 40"),
        ("--haploids 20 --haploids 40", "--haploids is given twice"),
        ("--haploids 20 -R a.bed -R b.bed", "--regions-file is given twice"),
        *(
            (f"--haploids 20 {options}", phrase)
            for options, phrase in [
                ("--fdr 5", "0.05 for 5%"),
                ("--fdr nan", "fdr"),
                ("--max-lfdr 0", "--max-lfdr must be above 0"),
                ("--error-rate 0.9", "below 0.75"),
                ("-q 256", "--min-mapq"),
                ("-Q -1", "--min-baseq"),
                ("-t 0", "--threads"),
                ("--chunk-size 0", "--chunk-size"),
                ("--model x", "--model must be one of"),
                ("--fdrr 0.1", "--fdrr"),
                ("--pool-names A", "has 1 names"),
                ("--pool-names A,A", "2 pools are named 'A'"),
                ("--control C", "'C' is not the name of a pool"),
                ("-r 1:5-10", "Did you mean 'chr1'"),
                ("-r chr1:9000-9100", "past the end"),
                ("-o missing/x.vcf", "cannot write missing/x.vcf"),
                ("-o .", "not the name of a file"),
                ("-o x --table x", "would overwrite the file of --output"),
                ("-o x.vcf.gz --table x.vcf.gz.tbi", "would overwrite the index"),
                ("-o - --table /dev/stdout", "would overwrite the file of --output"),
            ]
        ),
    ],
)
def test_options(study, options, phrase):
    call("-f", "ref.fa", *options.split(), *POOLS).assert_refused(phrase)


def test_no_reference(study):
    call("--haploids", 20, *POOLS).assert_refused("pool1.bam", "-f")


def test_too_many_pools(study):
    call("-f", "ref.fa", "--haploids", 2, "pool1.bam", *range(10_000)).assert_refused("10,001 pools", "limit is 10,000")


def test_line_too_long(study, monkeypatch):
    monkeypatch.setattr("ebcore.inputs.text.reading.MAX_LINE_LENGTH", 1 << 20)
    Path("x.pileup").write_text("chr1\t1\tA\t1\t.\tI\nchr1\t2\tA\t9\t" + "." * (4 << 20))
    call("--haploids", 2, "x.pileup").assert_refused("x.pileup, line 2", "the limit")


def test_python_callers_get_exceptions(study):
    with pytest.raises(ebcore.InputError, match=r"missing\.bam"):
        ebcore.call_files("missing.bam", reference="ref.fa", haploids=2)
    with pytest.raises(ebcore.OptionError, match="comma"):
        ebcore.call_files("pool1.bam", reference="ref.fa", haploids=2, pool_names=["a,b"])


@pytest.fixture
def server(study, monkeypatch):
    """A reference server that has nothing, and notes what it is asked for."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_error(404)

        def log_message(self, *_):
            mock.requests.append(self.requestline)

    with HTTPServer(("127.0.0.1", 0), Handler) as mock:
        mock.requests, mock.url = [], f"http://127.0.0.1:{mock.server_port}"
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=mock.serve_forever, args=(0.01,), daemon=True).start()
        yield mock
        mock.shutdown()


@pytest.mark.parametrize("indexed", [False, True])
@pytest.mark.parametrize("options", [[], ["multi_seq_per_slice=1"]])
def test_cram_never_asks_the_network(study, server, monkeypatch, indexed, options):
    # Written from a folder of checksums, since htslib would put the name of a FASTA into UR.
    header = []
    Path("cache").mkdir()
    for name, bases in study.sequences.items():
        checksum = hashlib.md5(bases.encode()).hexdigest()
        Path("cache", checksum).write_text(bases)
        header.append(f"@SQ\tSN:{name}\tLN:{len(bases)}\tM5:{checksum}\tUR:{server.url}/ref.fa")
    monkeypatch.setenv("REF_PATH", os.path.abspath("cache/%s"))
    reads = ["\t".join(read.split("\t")[:11]) for read in sam_of("pool1.bam")[1]]
    write_alignments("x.cram", header, reads, reference=None, options=options)
    if indexed:
        pysam.index("x.cram")
    assert server.url in pysam.samtools.head("x.cram")
    shutil.rmtree("cache")
    monkeypatch.setenv("REF_PATH", f"{server.url}/%s")

    one, two = study.sequences.values()
    Path("part.fa").write_text(fasta({"chr1": one}))
    Path("hollow.fa").write_text(fasta({"chr2": "", "chr1": one}))
    Path("wrong.fa").write_text(fasta({"chr1": one, "chr2": two[::-1]}))
    assert call_with("x.cram").records == study.records
    call_with("x.cram", "-f", "part.fa").assert_refused("'chr2' is not in part.fa")
    call_with("x.cram", "-f", "part.fa", "-r", "chr1").assert_refused("'chr2' is not in part.fa")
    call_with("x.cram", "-f", "hollow.fa").assert_refused("'chr2'", "hollow.fa")
    call_with("x.cram", "-f", "wrong.fa")  # htslib has checksums only for slices of one contig
    call("--haploids", 20, "x.cram").assert_refused("-f")
    assert server.requests == []
