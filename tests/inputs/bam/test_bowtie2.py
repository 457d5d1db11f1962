"""bowtie2 lowers a read's MAPQ for its gaps, even where it found no other place for it."""

import random

import pysam
import pytest
from counting_support import random_bases, raw_counts, read_of, summed, write_study

BASES = random_bases(random.Random(1), 400, "ACG")
ALONE, WITH_RIVAL = {"YT": "UU"}, {"YT": "UU", "XS": -50}


def counts(folder, change, tags, name="tagged.bam", **settings):
    """The reads that count for a change, of four doubted ones and a sure one, all with these tags."""
    reads = [read_of(BASES, 100, 300, (200, change), mapq=mapq) for mapq in (0, 3, 8, 8, 42)]
    fasta, (bam,) = write_study(folder, {"c": BASES}, reads)
    with pysam.AlignmentFile(bam) as source:
        header = source.header
        mode = "wc" if name.endswith("cram") else "wb"
        with pysam.AlignmentFile(folder / name, mode, header=header, reference_filename=str(fasta)) as out:
            for record in source:
                record.set_tags(list(tags.items()))
                out.write(record)
    return sum(alt for _, _, alt in summed(raw_counts(folder / name, fasta, realigned=True, **settings)).values())


@pytest.mark.parametrize("name", ["tagged.bam", "tagged.cram"])
@pytest.mark.parametrize("change", ["-20", "+" + "T" * 15])
def test_a_gapped_read_without_a_second_place_counts(tmp_path, name, change):
    assert counts(tmp_path, change, ALONE, name=name) == 5


@pytest.mark.parametrize("min_mapq", [0, 10, 19, 20])
def test_a_lower_cut_off_never_counts_fewer_reads(tmp_path, min_mapq):
    assert counts(tmp_path, "-20", ALONE, min_mapq=min_mapq) == 5


@pytest.mark.parametrize(
    ("change", "tags", "settings"),
    [
        ("-20", WITH_RIVAL, {}),
        ("T", ALONE, {}),
        ("-20", {}, {}),
        ("-20", {"YT": "UU", "ZS": -50}, {}),
        ("-20", ALONE, {"min_mapq": 30}),
    ],
    ids=["a second place", "no gap", "another aligner", "a second place by HISAT2", "a higher cut-off"],
)
def test_other_doubted_reads_stay_out(tmp_path, change, tags, settings):
    assert counts(tmp_path, change, tags, **settings) == 1
