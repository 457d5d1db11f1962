"""bowtie2 lowers a read's MAPQ for its gaps, even where it found no other place for it."""

import random

import pysam
import pytest
from counting_support import random_bases, raw_counts, read_of, summed, write_study

BASES = random_bases(random.Random(1), 400, "ACG")
ALONE, WITH_RIVAL = {"YT": "UU"}, {"YT": "UU", "XS": -50}


def counts(folder, change, tags, program="bowtie2", name="tagged.bam", sure=1, **settings):
    """The reads that count for a change, of four doubted ones and some sure ones, all with these tags."""
    reads = [read_of(BASES, 100, 300, (200, change), mapq=mapq) for mapq in (0, 3, 8, 8, *[42] * sure)]
    fasta, (bam,) = write_study(folder, {"c": BASES}, reads)
    with pysam.AlignmentFile(bam) as source:
        header = source.header.to_dict() | {"PG": [{"ID": "aligner", "PN": program, "VN": "1"}]}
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


@pytest.mark.parametrize(("change", "sure", "expected"), [("-3", 0, 0), ("-3", 1, 5), ("-10", 0, 4)])
def test_a_short_gap_of_doubted_reads_needs_a_sure_one(tmp_path, change, sure, expected):
    assert counts(tmp_path, change, ALONE, sure=sure) == expected


@pytest.mark.parametrize(
    ("change", "tags", "settings"),
    [
        ("-20", WITH_RIVAL, {}),
        ("T", ALONE, {}),
        ("-20", {}, {}),
        ("-20", ALONE, {"program": "hisat2"}),
        ("-20", ALONE, {"min_mapq": 10}),
        ("-20", ALONE, {"min_mapq": 30}),
    ],
    ids=["a second place", "no gap", "merged from elsewhere", "another aligner", "a lower cut-off", "a higher cut-off"],
)
def test_other_doubted_reads_stay_out(tmp_path, change, tags, settings):
    assert counts(tmp_path, change, tags, **settings) == 1
