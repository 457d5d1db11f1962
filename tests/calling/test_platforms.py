"""Noisy long reads, with no option to say what they are."""

import numpy as np
import pytest
from counting_support import counted
from simulators.long_reads import NOISY, SHORT, VERY_NOISY, LongReads, simulate_long_reads

import ebcore
from ebcore.alleles.table import REPEAT_NAMES, SHAPE_NAMES
from ebcore.calling.indel_rates import indel_rates
from ebcore.inputs.bam import locating
from ebcore.inputs.bam._bgzf import Damaged
from ebcore.inputs.qualities import cutoff_for


def call(folder, settings, **options):
    truth = simulate_long_reads(settings, folder)
    calls = ebcore.call_files(sorted(folder.glob("*.bam")), reference=folder / "ref.fa", haploids=10, **options)
    alleles = zip(calls.position.tolist(), calls.ref.tolist(), calls.alt.tolist(), strict=True)
    is_true = np.array([len(ref) == 1 and (position, alt) in truth for position, ref, alt in alleles], bool)
    return calls, is_true.sum() / max(len(truth), 1), (~is_true).sum()


@pytest.mark.parametrize("length", [3000, 30_000])
@pytest.mark.parametrize("platform", [NOISY, VERY_NOISY])
def test_a_clone_gives_next_to_no_call(tmp_path, platform, length):
    assert call(tmp_path, LongReads(length=length, platforms=(platform,), snv_rate=0))[2] <= 1


@pytest.mark.parametrize("platforms", [(NOISY,), (NOISY, SHORT), (SHORT, VERY_NOISY)])
def test_variants_are_found_on_one_platform_or_several(tmp_path, platforms):
    calls, found, false = call(tmp_path, LongReads(length=40_000, platforms=platforms))
    assert found > 0.85
    assert false <= 0.05 * len(calls)
    assert not calls.warnings


def test_only_a_noisy_file_has_its_cutoff_lowered(tmp_path):
    settings = LongReads(length=10_000, platforms=(VERY_NOISY, SHORT))
    by_default, strict = (call(tmp_path, settings, **options)[0] for options in ({}, {"min_baseq": 14}))
    assert np.median(by_default.depth, axis=0) == pytest.approx([55, 60], abs=5)
    assert np.median(strict.depth, axis=0) == pytest.approx([30, 60], abs=5)


@pytest.mark.parametrize("faults", [1, 2])
def test_a_fault_in_reading_the_first_qualities_never_changes_the_cutoff_in_silence(tmp_path, monkeypatch, faults):
    left = [Damaged("a record cannot be read")] * faults

    class Faulty(locating.HtsFile):
        def first_qualities(self, most):
            if left:
                raise left.pop()
            return super().first_qualities(most)

    monkeypatch.setattr(locating, "HtsFile", Faulty)
    calls = call(tmp_path, LongReads(length=10_000, platforms=(VERY_NOISY,)))[0]
    assert (np.median(calls.depth) > 45) == (faults == 1)
    assert any("--min-baseq was not fitted" in warning for warning in calls.warnings) == (faults == 2)


def test_bases_that_were_not_read_do_not_lower_the_cutoff():
    assert cutoff_for(np.repeat(np.array([2, 35], np.uint8), 2000), 13) == 13


def test_common_variants_stay_sure_beside_a_pool_that_has_all_the_hotspot_errors(tmp_path):
    calls = call(tmp_path, LongReads(length=100_000, platforms=(NOISY, VERY_NOISY, SHORT)))[0]
    is_common = (calls.alt_reads >= 0.2 * calls.depth).all(axis=1)
    assert is_common.sum() > 100
    assert calls.lfdr[is_common].max() < 0.01


def test_noisy_pools_that_misread_different_words(tmp_path):
    calls, found, false = call(tmp_path, LongReads(seed=4, length=60_000, platforms=(VERY_NOISY,) * 2))
    assert found > 0.8
    assert false <= 0.05 * len(calls) + 2 * (0.05 * len(calls)) ** 0.5


def test_lone_bases_and_pairs_are_lost_at_rates_of_their_own(tmp_path):
    simulate_long_reads(LongReads(length=30_000, snv_rate=0), tmp_path)
    with counted(tmp_path / "pool1.bam", tmp_path / "ref.fa") as result:
        rates = indel_rates(*result.counted.samples[0].finish(result.counted.totals.strata)).reshape(
            len(REPEAT_NAMES), -1
        )
    odds = NOISY.indels * np.array([1, 2]) ** 2.5
    assert rates[:2, SHAPE_NAMES.index("deletion of one unit")] == pytest.approx(odds / (1 + 4 * odds), rel=0.15)
