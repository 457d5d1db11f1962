"""--by-sample: however the samples are dealt over files, the records are those of a file for each."""

from pathlib import Path

import pysam
import pytest
from file_helpers import POOLS, STUDY, call, sam_of, study, write_alignments, write_sam

__all__ = ["study"]
BY_SAMPLE = ("-f", "ref.fa", "--haploids", "20", "--by-sample")
GROUPS = {"a1": "A", "a2": "A", "b": "B"}


def write_groups(path, groups, samples=GROUPS):
    """The first pool's reads are dealt to a1 and a2, with mates together."""
    reads = []
    for pool in POOLS:
        header, own = sam_of(pool)
        for fields in (read.split("\t")[:11] for read in own):
            group = "b" if pool == POOLS[1] else "a1" if sum(fields[0].encode()) % 2 else "a2"
            reads += [[*fields, f"RG:Z:{group}"]] * (group in groups)
    header = [line for line in header if not line.startswith("@RG")]
    header += [
        f"@RG\tID:{group}" + f"\tSM:{samples[group]}" * bool(samples[group]) for group in groups if group in samples
    ]
    return write_alignments(path, header, map("\t".join, sorted(reads, key=lambda read: (read[2], int(read[3])))))


@pytest.mark.parametrize(
    "files",
    [
        {"x.bam": "a1 a2 b"},
        {"x.cram": "a1 a2 b"},
        {"x.bam": "a1 b", "y.cram": "a2"},
        {"x.bam": "a1", "y.bam": "b", "z.bam": "a2"},
    ],
)
def test_the_records_are_those_of_a_file_for_each_sample(study, files):
    paths = [write_groups(path, groups.split()) for path, groups in files.items()]
    result = call(*BY_SAMPLE, *paths, "-t", 2, "--chunk-size", 900)
    assert result.records == study.records and "FORMAT\tA\tB\n" in result.vcf and not result.warnings


def test_with_regions_and_a_sample_that_lacks_a_contig(study):
    options = ("-r", "chr1:500-1500", "-r", "chr2", "--contig-haploids", "chr2=0,10", "--mnv")
    assert call(*BY_SAMPLE, write_groups("x.bam", GROUPS), *options).records == call(*STUDY, *POOLS, *options).records


def test_merged_samples_draw_a_warning(study):
    (warning,) = call("-f", "ref.fa", "--haploids", 40, write_groups("x.bam", GROUPS)).warnings
    assert "x.bam has 2 samples ('A', 'B'), which count as one pool. To keep them apart" in warning


def test_refusals(study):
    call(*BY_SAMPLE, write_groups("x.bam", GROUPS, GROUPS | {"b": ""})).assert_refused("read group 'b' names no sample")
    call(*BY_SAMPLE, write_groups("x.bam", GROUPS, {})).assert_refused(
        "x.bam does not suit --by-sample: it has no read groups"
    )
    call(*BY_SAMPLE, write_groups("x.bam", GROUPS, {"a1": "A", "b": "B"})).assert_refused(
        "x.bam: read ", "is in no read group"
    )
    call(*BY_SAMPLE, write_groups("x.bam", GROUPS), "--pool-names", "x").assert_refused("2 samples ('A', 'B')")
    Path("x.pileup").write_text(pysam.mpileup("-B", "-f", "ref.fa", *POOLS))
    call(*BY_SAMPLE, "x.pileup").assert_refused("--by-sample needs alignments")
    call("-f", "ref.fa", "--by-sample", "--samples", "x.tsv").assert_refused("give one of them")


@pytest.mark.parametrize(
    ("platforms", "by_sample", "is_mixed"),
    [
        ("illumina ONT ONT", True, True),
        ("ILLUMINA ILLUMINA ONT", True, False),
        ("ILLUMINA ILLUMINA ONT", False, True),
        ("ONT nanopore ONT", False, False),
        ("ILLUMINA DNBSEQ ILLUMINA", False, False),
    ],
)
def test_a_pool_of_unlike_platforms_draws_a_warning(study, platforms, by_sample, is_mixed):
    tags = {group: f"{GROUPS[group]}\tPL:{name}" for group, name in zip(GROUPS, platforms.split(), strict=True)}
    result = call(*BY_SAMPLE[: None if by_sample else -1], write_groups("x.bam", GROUPS, tags))
    assert any("a pool of its own" in warning for warning in result.warnings) == is_mixed


def test_samples_that_cannot_be_told_apart_are_refused(study):
    header, reads = sam_of(write_groups("x.bam", GROUPS))
    write_sam("x.sam", [line.replace("ID:b", "ID:a1") for line in header], reads)
    call(*BY_SAMPLE, "x.sam").assert_refused("read group 'a1' names both 'A' and 'B'")
    call(*BY_SAMPLE, write_groups("x.bam", GROUPS, {"a1": "A", "a2": "A"})).assert_refused("is in no read group")


def test_reads_without_a_group_are_those_of_a_files_only_sample(study):
    header, reads = sam_of(write_groups("a.bam", ["a1", "a2"]))
    write_alignments("a.bam", header, [read.replace("\tRG:Z:a2", "") for read in reads])
    assert call(*BY_SAMPLE, "a.bam", write_groups("b.bam", ["b"])).records == study.records
