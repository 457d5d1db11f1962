"""The same reads give the same result, whatever their format and however the run is cut up."""

import random
from dataclasses import asdict

import numpy as np
import pytest
from counting_model import paired, random_reads, random_reference
from counting_support import candidates, counted, raw_counts, snvs, write_pileup, write_study, write_sync
from simulators.short_reads import Settings, simulate

import ebcore


def both_strands(counts):
    return {key: [pool.summed() for pool in pools] for key, pools in counts.items()}


@pytest.mark.parametrize("seed", range(8))
def test_bam_pileup_and_sync_give_the_same_counts(tmp_path, seed):
    rng = random.Random(seed)
    reference = random_reference(rng, [900, 60, 300])
    depth = 15 if seed % 2 else 1  # at the lower, the pileup has holes
    fasta, bams = write_study(tmp_path, reference, *(random_reads(rng, reference, depth, False) for _ in range(3)))
    pileup = write_pileup(tmp_path / "pileup", fasta, bams)
    expected = raw_counts(bams, fasta)
    assert raw_counts(pileup, fasta) == expected
    assert both_strands(raw_counts(write_sync(tmp_path / "sync", pileup), fasta)) == both_strands(snvs(expected))
    for flags in (["-aa"], ["-s", "-O", "--output-QNAME", "--reverse-del"]):
        assert raw_counts(write_pileup(pileup, fasta, bams, *flags), fasta) == expected


def first_pass(inputs, fasta, **settings):
    with counted(inputs, fasta, **settings) as result:
        sample, weights = result.counted.samples[0].finish(result.counted.totals.strata)
        parts = {**asdict(result.counted.totals), "weights": weights}
        for name, table in (("candidates", candidates(result)), ("sample", sample)):
            parts |= {f"{name} {field}": table.alleles[field] for field in table.alleles.dtype.names}
            parts[f"{name} counts"] = table.counts
    return parts


@pytest.mark.parametrize("regions", [(), ("c0:400-900", "c0:1500-1600", "c2", "c4:1-30")])
@pytest.mark.parametrize("form", ["bam", "pileup", "sync"])
@pytest.mark.parametrize("seed", range(2))
def test_chunks_and_threads_change_nothing_in_the_first_pass(tmp_path, seed, form, regions):
    rng = random.Random(seed)
    reference = random_reference(rng, [2500, 50, 700, 30, 400])
    pools = [paired(rng, random_reads(rng, reference, 8, wild=form == "bam")) for _ in range(2)]
    fasta, inputs = write_study(tmp_path, reference, *pools)
    if form != "bam":
        inputs = write_pileup(tmp_path / "pileup", fasta, inputs, "-Q", "13" if seed else "0")
    if form == "sync":
        inputs = write_sync(tmp_path / "sync", inputs)
    whole = first_pass(inputs, fasta, regions=regions)
    for chunk_size, threads in ((rng.randint(40, 90), 1), (rng.randint(300, 700), 2), (1 << 14, 4)):
        parts = first_pass(inputs, fasta, regions=regions, chunk_size=chunk_size, threads=threads)
        assert [name for name in whole if not np.array_equal(whole[name], parts[name])] == []


@pytest.mark.parametrize("form", ["bam", "pileup"])
def test_chunks_and_threads_change_nothing_in_the_vcf(tmp_path, form):
    settings = Settings(lengths=(3000, 500), haploids=(2, 10), indel_rate=0.005, homopolymer_error=0.01)
    simulate(settings, tmp_path)
    fasta, inputs, output = tmp_path / "ref.fa", sorted(tmp_path.glob("*.bam")), tmp_path / "out.vcf"
    if form == "pileup":
        inputs = write_pileup(tmp_path / "pileup", fasta, inputs)
    texts = set()
    for cut in ({}, {"chunk_size": 97}, {"chunk_size": 1000, "threads": 3}):
        calls = ebcore.call_files(inputs, reference=fasta, haploids=(2, 10), near_misses=True, output=output, **cut)
        texts.add(output.read_text())
    assert len(calls) > 10
    assert len(texts) == 1
