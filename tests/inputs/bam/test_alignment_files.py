"""Alignments in every form give the records of the clean BAM."""

import bz2
import gzip
import hashlib
import lzma
import os
import shutil
import struct
import subprocess
import sys
from pathlib import Path

import pysam
import pytest
from file_helpers import (
    POOLS,
    STUDY,
    bgzf_block,
    bgzip,
    call,
    call_with,
    convert,
    fasta,
    make_newer,
    records_of,
    sam_of,
    shell,
    study,
    write_alignments,
    write_sam,
)

import ebcore
from ebcore.inputs.bam._htslib import PROBE, check_layout

__all__ = ["study"]

PACKERS = {"plain": bytes, "gzip": gzip.compress, "bgzip": bgzip, "bzip2": bz2.compress, "xz": lzma.compress}


@pytest.mark.parametrize(
    ("kind", "packer"),
    [*(("sam", packer) for packer in PACKERS), ("bam", "plain"), ("cram", "plain"), ("cram", "gzip"), ("bam", "gzip")],
)
def test_format_is_told_by_content(study, kind, packer):
    Path("x.dat").write_bytes(PACKERS[packer](Path(convert("pool1.bam", f"x.{kind}")).read_bytes()))
    result = call_with("x.dat")
    assert result.records == study.records
    assert not result.messages


@pytest.mark.parametrize("packer", ["plain", "gzip"])
def test_bam_outside_bgzf(study, packer):
    Path("x.bam").write_bytes(PACKERS[packer](gzip.decompress(Path("pool1.bam").read_bytes())))
    assert call_with("x.bam").records == study.records


@pytest.mark.parametrize(
    "change",
    [lambda text: text.replace(b"\n", b"\r\n"), lambda text: b"\xef\xbb\xbf" + text, lambda text: text.rstrip()],
    ids=["CRLF", "BOM", "no last newline"],
)
def test_sam_from_an_editor(study, change):
    Path("x.sam").write_bytes(change(Path(convert("pool1.bam", "x.sam")).read_bytes()))
    assert call_with("x.sam").records == study.records


@pytest.mark.parametrize(
    ("name", "index"),
    [
        ("x.bam", "x.bam.bai"),
        ("x.bam", "x.bai"),
        ("x.bam", "x.bam.csi"),
        ("x.cram", "x.cram.crai"),
        ("x.cram", "x.crai"),
    ],
)
def test_index_is_used_whatever_its_age(study, name, index):
    convert("pool1.bam", name, **{"options": ["seqs_per_slice=300"]} if name.endswith("cram") else {})
    pysam.index(*["-c"] * index.endswith("csi"), name, index)
    os.utime(index, (0, 0))
    result = call_with(name, "--chunk-size", 700)
    assert result.records == study.records
    assert not result.messages


@pytest.mark.parametrize(
    "options",
    [
        ["version=2.1"],
        ["version=3.1"],
        ["no_ref=1"],
        ["embed_ref=1"],
        ["multi_seq_per_slice=1"],
        ["seqs_per_slice=100", "slices_per_container=3"],
    ],
)
def test_kinds_of_cram(study, options):
    header, reads = sam_of("pool1.bam")
    write_alignments("x.cram", header, [*reads, *["u\t4\t*\t0\t0\t*\t*\t0\t0\tACGT\tIIII"] * 400], options=options)
    assert call_with("x.cram").records == study.records
    pysam.index("x.cram")
    result = call_with("x.cram", "--chunk-size", 900)
    assert result.records == study.records
    assert not result.messages


@pytest.mark.parametrize("name", ["x.bam", "x.cram"])
@pytest.mark.parametrize("old", ["first part", "thinned", "longer", "no reads", "garbage", "empty"])
def test_stale_index_is_ignored(study, name, old):
    header, reads = sam_of("pool1.bam")
    options = ["seqs_per_slice=300"]
    old_reads = {"first part": reads[:600], "thinned": reads[::3], "longer": [r for r in reads for _ in range(2)]}
    index = name + (".bai" if name == "x.bam" else ".crai")
    pysam.index(write_alignments(name, header, old_reads.get(old, []), options=options))
    if old in ("garbage", "empty"):
        Path(index).write_bytes(b"not an index" * (old == "garbage"))
    write_alignments(name, header, reads, options=options)
    make_newer(index)
    result = call_with(name)
    assert result.records == study.records
    assert result.warnings == [
        f"ebcore: warning: {index} does not fit {name}, and was ignored. Index the file again. "
        "(See stale_index in docs/troubleshooting.md.)"
    ]


def test_nothing_is_written_beside_the_inputs(study):
    """Root may write anywhere, so the listing is checked too."""
    folder = Path("locked")
    folder.mkdir()
    convert("pool1.bam", "locked/a.cram")
    shutil.copy("pool2.bam", "locked/b.bam")
    shutil.copy("ref.fa", "locked/ref.fa")
    folder.chmod(0o555)
    try:
        assert call(*STUDY, "-f", "locked/ref.fa", "locked/a.cram", "locked/b.bam").records == study.records
    finally:
        folder.chmod(0o755)
    assert sorted(os.listdir(folder)) == ["a.cram", "b.bam", "ref.fa"]


@pytest.mark.parametrize("block", [37, 1000, 65_000])
@pytest.mark.parametrize("libdeflate", [True, False])
def test_records_that_span_blocks(study, monkeypatch, block, libdeflate):
    if not libdeflate:
        monkeypatch.setattr("ebcore.inputs.bam.chunks.HAS_LIBDEFLATE", False)
    content = gzip.decompress(Path("pool1.bam").read_bytes())
    Path("x.bam").write_bytes(bgzip(content, block))
    assert call_with("x.bam", "--chunk-size", 500).records == study.records
    pysam.index("x.bam")
    result = call_with("x.bam", "--chunk-size", 500)
    assert result.records == study.records
    assert not result.messages


def test_names_and_tags_of_any_length(study):
    header, reads = sam_of("pool1.bam")
    numbers = {name: number for number, name in enumerate(dict.fromkeys(read.split("\t")[0] for read in reads))}
    for place, read in enumerate(reads):
        name, _, rest = read.partition("\t")
        reads[place] = f"{numbers[name]:_>{numbers[name] % 255}}\t{rest}\tXX:Z:{'x' * (place * 37 % 1500 + 1)}"
    content = write_alignments("x.bam", header, reads)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("ebcore.inputs.bam.chunks.HAS_LIBDEFLATE", False)
        by_htslib = call_with(content).records
    assert by_htslib
    assert call_with(content).records == by_htslib


@pytest.mark.parametrize("libdeflate", [True, False])
def test_end_marker_inside_a_bam(study, monkeypatch, libdeflate):
    if not libdeflate:
        monkeypatch.setattr("ebcore.inputs.bam.chunks.HAS_LIBDEFLATE", False)
    content = gzip.decompress(Path("pool1.bam").read_bytes())
    Path("x.bam").write_bytes(bgzip(content[:100_001]) + bgzip(content[100_001:]))
    assert call_with("x.bam").records == study.records


@pytest.mark.parametrize("threads", [2, 8])
def test_threads_on_any_format(study, threads):
    assert call_with(convert("pool1.bam", "x.cram"), "-t", threads).records == study.records


def test_several_files_for_a_pool(study):
    header, reads = sam_of("pool1.bam")
    Path("lanes").mkdir()
    for lane, name in enumerate(["lanes/a.bam", "lanes/b.cram", "lanes/c.sam"]):
        own = [read for read in reads if sum(read.split("\t")[0].encode()) % 3 == lane]
        (write_sam if lane == 2 else write_alignments)(name, header, own)
    Path("lanes/sheet.csv").write_text("name,path,haploids\nA,a.bam,20\nB,../pool2.bam,20\nA,b.cram,20\nA,c.sam,20\n")
    assert call("-f", "ref.fa", "--samples", "lanes/sheet.csv").records == study.records


def test_shared_read_groups_stay_apart(study):
    for pool in POOLS:
        header, reads = sam_of(pool)
        header = [*(line for line in header if not line.startswith("@RG")), "@RG\tID:1\tSM:same"]
        write_alignments("g" + pool, header, ["\t".join([*read.split("\t")[:11], "RG:Z:1"]) for read in reads])
    result = call("-f", "ref.fa", "--haploids", 20, "gpool1.bam", "gpool2.bam")
    assert result.records == study.records
    assert "FORMAT\tgpool1\tgpool2\n" in result.vcf


@pytest.mark.parametrize("name", ["x.bam", "x.cram"])
def test_contigs_in_another_order(study, name):
    header, reads = sam_of("pool1.bam")
    header = [line for line in header if line[:3] != "@SQ"] + [line for line in header[::-1] if line[:3] == "@SQ"]
    write_alignments(name, header, sorted(reads, key=lambda read: read.split("\t")[2], reverse=True))
    assert call_with(name).records == study.records


def test_unused_contig_that_the_reference_lacks(study):
    header, reads = sam_of("pool1.bam")
    assert call_with(write_alignments("x.bam", [*header, "@SQ\tSN:decoy\tLN:99"], reads)).records == study.records


def test_inputs_between_options(study):
    assert call("pool1.bam", *STUDY, "pool2.bam").records == study.records


def test_250_000_contigs(study):
    scraps = {f"s{number}": "ACGTTGCA" for number in range(249_998)}
    Path("many.fa").write_text(fasta({**study.sequences, **scraps}))
    header, reads = sam_of("pool1.bam")
    write_alignments("x.bam", [*(f"@SQ\tSN:{name}\tLN:8" for name in scraps), *header[1:]], reads)
    result = call_with("x.bam", "-f", "many.fa")
    assert result.records == study.records
    assert result.vcf.count("##contig=") == 250_000


@pytest.mark.parametrize("length", [540_002_400, 2**31 - 1])
def test_reads_at_the_end_of_a_very_long_contig(study, length):
    # One compressed block of N, repeated, makes the reference at no cost.
    shift = length - 2400
    blocks, odd = divmod(shift, 60_000)
    text = fasta({**study.sequences, "chr1": "N" * odd + study.sequences["chr1"]}).encode()
    parts = [(bgzf_block(text[:6]), 6), *[(bgzf_block((b"N" * 60 + b"\n") * 1000), 61_000)] * blocks]
    Path("long.fa.gz").write_bytes(b"".join(block for block, _ in parts) + bgzip(text[6:]))
    index, packed, plain = [], 0, 0
    for block, size in parts:
        packed, plain = packed + len(block), plain + size
        index += [packed, plain]
    Path("long.fa.gz.gzi").write_bytes(struct.pack(f"<{len(index) + 1}Q", len(parts), *index))
    second = plain + text.index(b">chr2")
    Path("long.fa.gz.fai").write_text(f"chr1\t{length}\t6\t60\t61\nchr2\t1200\t{second}\t60\t61\n")

    def moved(line, contig, columns):
        cells = line.split("\t")
        return "\t".join(
            str(int(c) + shift) if i in columns and cells[contig] == "chr1" else c for i, c in enumerate(cells)
        )

    for pool in POOLS:
        header, reads = sam_of(pool)
        header = [line.replace("LN:2400", f"LN:{shift + 2400}") for line in header]
        write_alignments("long" + pool, header, [moved(read, 2, (3, 7)) for read in reads])
    pysam.index("-c", "longpool1.bam")
    Path("far.vcf.gz.tbi").write_text("of an earlier run")
    assert call(*STUDY, "-f", "long.fa.gz", "-o", "far.vcf.gz", "longpool1.bam", "longpool2.bam").status == 0
    assert not Path("far.vcf.gz.tbi").exists()
    with pysam.TabixFile("far.vcf.gz", index="far.vcf.gz.csi") as found:
        far = list(found.fetch("chr1", 1 << 29))
    # The fit samples sites by their positions, so the scores may differ.
    expected = [moved(record, 0, (1,)) for record in study.records if record.startswith("chr1")]
    assert [record.split("\t")[:5] for record in far] == [record.split("\t")[:5] for record in expected]


@pytest.mark.parametrize("name", ["x.bam", "x.cram", "x.sam"])
def test_no_reads_give_an_empty_vcf_and_a_warning(study, name):
    (write_sam if name == "x.sam" else write_alignments)(name, sam_of("pool1.bam")[0], [])
    if name != "x.sam":
        pysam.index(name)
    result = call("-f", "ref.fa", "--haploids", 20, name)
    assert result.records == []
    assert len(result.warnings) == 1 and "No read covers any site" in result.warnings[0]
    Path("empty.vcf").write_text(result.vcf)
    with pysam.VariantFile("empty.vcf") as vcf:
        assert list(vcf.header.samples) == ["x"] and list(vcf.header.contigs) == ["chr1", "chr2"]
    assert "no usable reads: A" in call_with(name).warnings[0]


def test_an_unmapped_read_may_keep_a_position_and_a_cigar_without_a_contig(study):
    header, reads = sam_of("pool1.bam")
    unplaced = [f"u\t{flag}\t{contig}\t100\t0\t4M\t*\t0\t0\tACGT\tIIII" for flag, contig in ((4, "*"), (4, "gone"))]
    assert call_with(write_sam("x.sam", header, reads + unplaced)).records == study.records


def without_pseudo_bins(index):
    """As bamtools writes a BAI."""
    (contigs,), at = struct.unpack_from("<i", index, 4), 8
    out = index[:at]
    for _ in range(contigs):
        (count,), at, bins = struct.unpack_from("<i", index, at), at + 4, []
        for _ in range(count):
            number, chunks = struct.unpack_from("<Ii", index, at)
            bins += [index[at : at + 8 + 16 * chunks]] * (number != 37450)
            at += 8 + 16 * chunks
        end = at + 4 + 8 * struct.unpack_from("<i", index, at)[0]
        out, at = out + struct.pack("<i", len(bins)) + b"".join(bins) + index[at:end], end
    return out


@pytest.mark.parametrize("is_stale", [False, True])
def test_an_index_without_pseudo_bins(study, is_stale):
    header, reads = sam_of("pool1.bam")
    pysam.index(write_alignments("x.bam", header, reads[:600] if is_stale else reads))
    index = Path("x.bam.bai").read_bytes()
    assert len(without_pseudo_bins(index)) < len(index)
    Path("x.bam.bai").write_bytes(without_pseudo_bins(index))
    result = call_with(write_alignments("x.bam", header, reads))
    assert result.records == study.records
    assert len(result.warnings) == is_stale


def test_a_cram_without_read_names_gives_the_same_records_under_any_name(study):
    write_alignments("x.cram", *sam_of("pool1.bam"), options=["lossy_names=1"])
    with pysam.AlignmentFile("x.cram", reference_filename="ref.fa") as cram:
        assert any(read.query_name.startswith("x.cram:") for read in cram)
    shutil.copy("x.cram", "another.cram")
    piped = shell(f"cat x.cram | ebcore call --quiet {' '.join(STUDY)} - pool2.bam")
    assert call_with("x.cram").records == call_with("another.cram").records == piped.records


@pytest.mark.parametrize("options", [["multi_seq_per_slice=1"], ["embed_ref=1"], []])
@pytest.mark.parametrize(("change", "fault"), [("cut", "1,200 bases, but 600"), ("edited", "M5 checksum of 'chr2'")])
def test_a_cram_with_another_reference_is_refused(study, options, change, fault):
    bases = study.sequences["chr2"]
    other = bases[:600] if change == "cut" else bases[:600] + "AC"[bases[600] == "A"] + bases[601:]
    Path("x.fa").write_text(fasta({**study.sequences, "chr2": other}))
    call_with(convert("pool1.bam", "x.cram", options=options), "-f", "x.fa").assert_refused("x.cram", "x.fa", fault)


def test_a_bam_whose_checksums_do_not_fit_draws_a_warning(study):
    header, reads = sam_of("pool1.bam")
    for bases, warnings in ((study.sequences["chr2"], 0), ("ACGT", 1)):
        tag = "\tM5:" + hashlib.md5(bases.encode()).hexdigest()
        result = call_with(write_alignments("x.bam", [line + tag * ("SN:chr2" in line) for line in header], reads))
        assert result.records == study.records
        assert sum("M5 checksum of 'chr2'" in warning for warning in result.warnings) == warnings


@pytest.mark.parametrize("field", PROBE)
def test_an_htslib_that_lays_out_a_read_in_another_way_is_refused(field):
    check_layout()
    with pytest.raises(ebcore.EbcoreError, match=r"pysam .* \(bam1_t\) in a new way.*pip install"):
        check_layout({**PROBE, field: PROBE[field] + 1})


@pytest.mark.parametrize("is_first", [False, True])
def test_a_bam_whose_blocks_have_another_subfield(study, is_first):
    content, blocks = gzip.decompress(Path("pool1.bam").read_bytes()), []
    for start in range(0, len(content), 30_000):
        block = bgzf_block(content[start : start + 30_000])
        subfields = [b"BC\2\0" + (len(block) + 5).to_bytes(2, "little"), b"XY\2\0ab"]
        blocks.append(block[:10] + b"\x0c\0" + b"".join(subfields[:: -1 if is_first else 1]) + block[18:])
    Path("pool1.bam").write_bytes(b"".join(blocks) + bgzf_block(b""))
    assert call_with("pool1.bam").records == study.records
    Path("pool1.bam").write_bytes(b"".join(blocks))
    call_with("pool1.bam").assert_refused("truncated")


def test_sam_that_stops_among_the_tags_of_its_last_read_is_refused(study):
    header, reads = sam_of("pool1.bam")
    for missing in (1, len("\tRG:Z:pool1")):
        Path("x.sam").write_text("\n".join([*header, *reads])[:-missing])
        call_with("x.sam").assert_refused("x.sam seems cut short")


WITHOUT_DEFLATE = """
import sys
sys.modules["deflate"] = None  # as if it were not installed
from ebcore.cli import run
from ebcore.inputs.bam._bgzf import HAS_LIBDEFLATE
assert not HAS_LIBDEFLATE
run()
"""


def test_the_package_deflate_is_not_needed(study):
    subprocess.run([sys.executable, "-c", WITHOUT_DEFLATE, "call", *STUDY, "-o", "x.vcf.gz", *POOLS], check=True)
    assert records_of(gzip.decompress(Path("x.vcf.gz").read_bytes()).decode()) == study.records
