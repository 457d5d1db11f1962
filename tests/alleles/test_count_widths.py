"""Counts are kept in one, two or four bytes, and must be right on both sides of each border."""

import random
from dataclasses import replace

import pytest
from counting_support import REVERSE, random_bases, raw_counts, read_of, write_study

import ebcore

BASES = random_bases(random.Random(1), 200, "CGT")


def pool_of(depth, start=0):
    """On the forward strand: two reads of a poor base, three of an insertion, and an SNV in all others but one."""
    end, snv = start + 60, (start + 15, "A")
    return [
        *[read_of(BASES, start, end, snv, qualities=2)] * 2,
        *[read_of(BASES, start, end, (start + 35, "+A"))] * 3,
        *[read_of(BASES, start, end, snv)] * (depth - 6),
        read_of(BASES, start, end),
        read_of(BASES, start, end, snv, flag=REVERSE),
    ]


def expected(depth, start=0):
    return {
        (start + 15, "A"): ((depth - 2, 1), (4, 0), (depth - 6, 1)),
        (start + 35, "+A"): ((depth, 1), (depth - 3, 1), (3, 0)),
    }


def of_pool(counts, pool):
    return {key[1:]: pools[pool] for key, pools in counts.items()}


@pytest.mark.parametrize("depths", [(255,), (256,), (255, 256, 9), (9, 65_535, 65_536, 300)])
def test_each_pool_has_its_counts_whatever_the_depth_of_the_others(tmp_path, depths):
    fasta, bams = write_study(tmp_path, {"c": BASES}, *map(pool_of, depths))
    counts = raw_counts(bams, fasta)
    assert [of_pool(counts, pool) for pool in range(len(depths))] == list(map(expected, depths))


@pytest.mark.parametrize("first, second", [(20, 400), (400, 20)])
def test_the_width_may_change_from_one_chunk_to_the_next(tmp_path, first, second):
    shifted = [replace(read, contig="d") for read in pool_of(second, 100)]
    fasta, bams = write_study(tmp_path, {"c": BASES + "C" * 4000, "d": BASES}, pool_of(first) + shifted)
    assert of_pool(raw_counts(bams, fasta, chunk_size=100), 0) == expected(first) | expected(second, 100)


def test_sums_of_narrow_counts_do_not_wrap_in_the_calls(tmp_path):
    reads = [read_of(BASES, 0, 60, (30, "A"), flag=flag, qualities=q) for flag in (0, REVERSE) for q in (30, 40)] * 120
    fasta, bams = write_study(tmp_path, {"c": BASES}, reads)
    ebcore.call_files(bams, reference=fasta, haploids=20, output=tmp_path / "calls.vcf")
    (record,) = [line for line in (tmp_path / "calls.vcf").read_text().splitlines() if line[0] != "#"]
    assert record.split("\t")[9].split(":")[1:5] == ["480", "0,480", "0,240", "0,240"]
