"""A variant is weighed in its surroundings: other variants, a control's own alleles, its strands and its qualities."""

from dataclasses import replace

import numpy as np
import pytest
from random_alleles import experiment_of, table_of

import ebcore
from ebcore.alleles._layout import ALT, SNV_CONTEXTS, TOUCHING
from ebcore.calling.alleles import Alleles
from ebcore.calling.base_rates import BaseRates
from ebcore.calling.mixture import Mixture, default_weights, within_limits
from ebcore.counts._pileup import CROWDED, NO_QUALITY

ERROR = 0.001 / 3


def lfdr(table, rates):
    """Of a sample and a clone, by the default weights."""
    experiment = experiment_of([200, 200], controls=1, unknown=True, rates=rates, depth=2000)
    weights = within_limits(default_weights(experiment), experiment)
    return Mixture(Alleles(table, experiment), weights).lfdr(weights)


def flat_rates(stutters=None):
    rates = BaseRates.flat(2, ERROR)
    if stutters:
        rates.exact[:, :, SNV_CONTEXTS:] = stutters
    return rates


@pytest.mark.parametrize(("stutters", "pool", "is_called"), [(0.03, 0, False), (0.03, 1, True), (1e-5, 0, True)])
def test_stutters_beside_a_variant_are_no_allele_though_the_control_lacks_them(stutters, pool, is_called):
    table = table_of([[[50, 50], [0, 0]]], 1000)
    table.counts[0, pool, :, TOUCHING] = 950
    assert (lfdr(table, flat_rates(stutters))[0] < 0.5) == is_called


@pytest.mark.parametrize("stutters", [0.02, 0.05])
def test_a_variant_is_no_stutter_of_a_neighbour_that_is_no_commoner(stutters):
    table = table_of([[[450, 450], [1, 0]]], 1000)
    table.counts[0, 0, :, TOUCHING] = 450
    assert lfdr(table, flat_rates(stutters))[0] < 0.01


def test_a_common_variant_whose_bases_are_all_poor():
    rates = flat_rates()
    rates = replace(rates, exact=rates.exact * [50, 5, 1, 0.3], quality_fractions=np.full((2, 4), 0.25))
    table = table_of([[[300, 300], [4, 4]]], 1000)
    table.counts[..., ALT], table.counts[..., ALT + NO_QUALITY] = table.counts[..., ALT + NO_QUALITY].copy(), 0
    assert lfdr(table, rates)[0] < 0.1


def test_crowding_by_a_fixed_snv_speaks_neither_for_nor_against():
    table = table_of([[[5, 4], [0, 0]]] * 3, 1000)
    table.alleles["annotations"][1:, CROWDED], table.alleles["nearby_snv_fraction"][2] = 9, 1
    alone, crowded, beside_fixed = lfdr(table, flat_rates())
    assert alone < beside_fixed < crowded


def call(folder, fractions, depths, **options):
    """Shares of A>C by site and pool, and depths by site and strand."""
    rng = np.random.default_rng(1)
    with (folder / "in.pileup").open("w") as out:
        for site, (own, (forward, reverse)) in enumerate(zip(fractions, depths, strict=True), 1):
            columns = []
            for fraction in own:
                chances = [fraction * (1 - 4 * ERROR) + ERROR, ERROR, ERROR, 0]
                strands = zip(("CGT.", "cgt,"), rng.multinomial([forward, reverse], chances), strict=True)
                bases = "".join(base * n for letters, reads in strands for base, n in zip(letters, reads, strict=True))
                columns += [len(bases), bases, "?" * len(bases)]
            print("c", 2 * site, "A", *columns, sep="\t", file=out)
    calls = ebcore.call_files(folder / "in.pileup", haploids="unknown", **options)
    return calls, set((calls.position // 2 - 1).tolist())


def test_fixed_differences_that_only_one_strand_covers(tmp_path):
    fractions, depths = np.zeros((3000, 2)), np.tile([[750, 750], [1500, 0], [0, 1500]], (1000, 1))
    fractions[::20] = 1
    assert call(tmp_path, fractions, depths, replicates="pool1,pool2")[1] == set(range(0, 3000, 20))


def test_a_control_of_another_strain(tmp_path):
    fractions = np.zeros((3000, 2))
    fractions[::300, 0] = fractions[7::30, 1] = 1
    calls, sites = call(tmp_path, fractions, np.full((3000, 2), 150), control="pool2")
    assert sites == set(range(0, 3000, 300))
    assert not any("clone" in warning for warning in calls.warnings)
