import pytest

from ebcore.pipeline.chunks import chunk_rows

GENOME = 10**9


@pytest.mark.parametrize("pools, kb", [(1, 64), (16, 64), (21, 48), (22, 32), (512, 32), (513, 16), (1025, 8)])
def test_chunks_are_as_long_as_the_manual_says(pools, kb):
    assert chunk_rows(pools, GENOME, workers=1) == chunk_rows(pools, GENOME, workers=8) == kb * 1024


def test_a_short_genome_is_cut_finer_for_many_workers():
    assert [chunk_rows(400, 150_000, workers) for workers in (1, 8)] == [32_768, 16_384]
