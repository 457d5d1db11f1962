"""--contig-haploids, on a genome with an X and a Y."""

from pathlib import Path

import numpy as np
import pysam
import pytest
from file_helpers import POOLS, STUDY, call, call_with, convert, study
from simulators.short_reads import Planted, Settings, simulate

import ebcore

__all__ = ["study"]


def on(contig, records):
    return [record for record in records if record.startswith(f"{contig}\t")]


def test_carriers_are_counted_in_each_contigs_own_size(tmp_path):
    """A quarter is two chromosomes of 8, and one of 4."""
    planted = tuple(Planted(contig, 200 * n, "snv", (2, 4)) for contig in ("chr1", "chr2") for n in range(1, 10))
    simulate(
        Settings(lengths=(2000, 2000), haploids=(8, 8), depths=(400,), snv_rate=0, indel_rate=0, planted=planted),
        tmp_path,
    )
    pools = [tmp_path / pool for pool in POOLS]
    found = ebcore.call_files(
        pools,
        reference=tmp_path / "ref.fa",
        haploids=8,
        contig_haploids={"chr2": [4, 2]},
        output=tmp_path / "x.vcf",
        report=tmp_path / "x.html",
    )
    assert found.carriers.tolist() == [[2, 4]] * 9 + [[1, 1]] * 9
    assert found.summary["contig_fits"][0]["haploids"] == [4, 2]
    with pysam.VariantFile(tmp_path / "x.vcf") as vcf:
        assert [record.samples[1].get("GQ") is not None for record in vcf] == [False] * 9 + [True] * 9


@pytest.mark.parametrize("kind", ["alignments", "pileup"])
def test_each_contig_is_scored_as_in_a_run_of_its_own_under_one_threshold(study, kind):
    Path("x.pileup").write_text(pysam.mpileup("-B", "-f", "ref.fa", *POOLS))
    inputs, common = POOLS if kind == "alignments" else "x.pileup", {"reference": "ref.fa", "fdr": 0.5}
    together = ebcore.call_files(inputs, haploids=20, contig_haploids="chr2=10,unknown", **common)
    apart = [
        ebcore.call_files(inputs, haploids=sizes, regions=contig, **common)
        for contig, sizes in (("chr1", 20), ("chr2", [10, "unknown"]))
    ]
    assert np.array_equal(together.position, np.concatenate([own.position for own in apart]))
    assert np.log(together.lfdr) == pytest.approx(np.log(np.concatenate([own.lfdr for own in apart])), abs=0.1)
    assert together.qvalue.max() == pytest.approx(together.lfdr.mean())
    assert any(warning.startswith("On chr2: ") for warning in together.warnings)


@pytest.mark.parametrize("kind", ["alignments", "pileup"])
def test_the_reads_of_a_pool_that_lacks_a_contig_are_ignored(study, kind):
    Path("x.pileup").write_text(pysam.mpileup("-B", "-f", "ref.fa", *POOLS))
    options = [*STUDY, *(POOLS if kind == "alignments" else ["x.pileup"]), "--contig-haploids", "chr2=20,0"]
    records = call(*options).records
    assert on("chr2", records) and all(record.split("\t")[10].startswith("./.:0:") for record in on("chr2", records))
    assert not any(record.split("\t")[9].startswith("0/0") for record in on("chr2", records))
    assert call(*options, "--chunk-size", 301, "-t", 2).records == records


def test_a_control_that_lacks_a_contig_hides_nothing_there(study):
    records = call_with(convert("pool1.bam", "x.cram"), "--control", "B", "--contig-haploids", "chr2=20,0").records
    assert (
        len(on("chr2", records)) == len(on("chr2", call(*STUDY, "--contig-haploids", "chr2=20,0", *POOLS).records)) > 5
    )


def test_a_contig_that_all_lack_is_not_called_and_the_usual_size_changes_nothing(study):
    records = call(*STUDY, "--contig-haploids", "chr1=0", "--report", "x.html", *POOLS).records
    assert records == on("chr2", records) != []
    assert call(*STUDY, "--contig-haploids", "chr1=20", *POOLS).records == study.records


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("2=10", "has no contig '2'. Did you mean 'chr2'?"),
        ("chr2", "write a contig and its pool sizes"),
        ("chr2=1,2,3", "it has 3 sizes, but there are 2 pools"),
        ("chr2=1,000", "write thousands with digits only"),
        ("chr2=few", "not a plain whole number"),
        ("chr2=1 --contig-haploids chr2=2", "given twice"),
        ("chr2=1,2 --replicates A,B", "libraries of one sample"),
        ("chr2=1 --model paper", "does not apply to --model paper"),
    ],
)
def test_refusals(study, options, message):
    call(*STUDY, *POOLS, "--contig-haploids", *options.split()).assert_refused(message)
