import pytest
from file_helpers import POOLS, STUDY, call, study

__all__ = ["study"]
ALLELES_AT_ONCE = 7


@pytest.mark.parametrize("options", [(), ("--control", "B"), ("--sites", "truth.vcf", "--mnv")])
def test_a_block_scored_in_parts_gives_the_same_records(study, monkeypatch, options):
    arguments = *STUDY, "--near-misses", *options, *POOLS
    whole = call(*arguments)
    monkeypatch.setattr("ebcore.pipeline.scoring._COUNTS_AT_ONCE", ALLELES_AT_ONCE * len(POOLS))
    assert call(*arguments) == whole and len(whole.records) > ALLELES_AT_ONCE
