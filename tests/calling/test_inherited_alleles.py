"""Alleles that a control carries, or has too few reads to rule out."""

import numpy as np
import pytest

import ebcore

SOMATIC = dict.fromkeys(range(100, 4000, 200), ((110, 40), (60, 0)))


def filters(folder, sites, haploids):
    """`sites` gives the reference and other reads of the tumour, and then of each control. Others are clean."""
    rng, pools = np.random.default_rng(1), len(haploids)
    with (folder / "in.sync").open("w") as out:
        for position in range(1, 4000):
            cells = [*sites.get(position, ()), *[(100, rng.binomial(100, 2e-4))] * pools][:pools]
            print("c", 2 * position, "A", *(f"{ref}:{alt}:0:0:0:0" for ref, alt in cells), sep="\t", file=out)
    controls = [f"pool{number}" for number in range(2, pools + 1)]
    calls = ebcore.call_files(
        folder / "in.sync", haploids=haploids, control=controls, near_misses=True, output=folder / "out.vcf"
    )
    rows = [line.split("\t") for line in (folder / "out.vcf").read_text().splitlines() if line[0] != "#"]
    found = {int(row[1]) // 2: row[6] for row in rows}
    assert (calls.position // 2).tolist() == [position for position in found if found[position] == "PASS"]
    assert calls.summary["calls"]["all"]["called"] == len(calls)
    return found, calls.warnings


@pytest.mark.parametrize("tumour", [(22, 128), (0, 150), (75, 75), (128, 22)])
def test_what_an_individual_carries_is_not_new_however_common_it_has_become(tmp_path, tumour):
    inherited = dict.fromkeys(range(50, 4000, 100), (tumour, (52, 48)))
    found, _ = filters(tmp_path, SOMATIC | inherited, ["unknown", 2])
    assert found == dict.fromkeys(SOMATIC, "PASS") | dict.fromkeys(inherited, "InControl")


@pytest.mark.parametrize(("size", "fewest"), [(1, 2), (2, 7), (40, 8), ("unknown", 8)])
def test_a_control_needs_reads_enough_to_say(tmp_path, size, fewest):
    thin = {1: ((70, 80), (0, 0)), 2: ((70, 80), (fewest - 1, 0)), 3: ((70, 80), (fewest, 0))}
    found, warnings = filters(tmp_path, SOMATIC | thin, ["unknown", size])
    assert [found[position] for position in thin] == ["ThinControl", "ThinControl", "PASS"]
    assert any(warning.startswith("2 likely alleles were not called") for warning in warnings)


def test_each_parent_must_lack_a_new_allele(tmp_path):
    sites = {1: ((50, 50), (100, 0), (2, 0)), 2: ((0, 100), (100, 0), (20, 20)), 3: ((50, 50), (100, 0), (30, 0))}
    found, _ = filters(tmp_path, SOMATIC | sites, [2, 2, 2])
    assert [found[position] for position in sites] == ["ThinControl", "InControl", "PASS"]


def test_a_tumour_that_leaks_into_its_normal_is_not_inherited(tmp_path):
    found, _ = filters(tmp_path, SOMATIC | {1: ((600, 400), (970, 30))}, ["unknown", 2])
    assert found[1] == "PASS"


def test_what_a_clone_has_in_most_reads_is_not_new(tmp_path):
    somatic = dict.fromkeys(SOMATIC, ((0, 150), (150, 0)))
    fixed = dict.fromkeys(range(5, 4000, 30), ((0, 300), (3, 277)))
    found, _ = filters(tmp_path, somatic | fixed, ["unknown", "unknown"])
    assert found == dict.fromkeys(somatic, "PASS") | dict.fromkeys(fixed, "InControl")


@pytest.mark.parametrize("leaked", [0, 4])
def test_a_normal_with_tumour_cells_costs_no_calls_and_draws_a_warning(tmp_path, leaked):
    somatic = dict.fromkeys(range(100, 4000, 100), ((60, 25), (70, leaked)))
    found, warnings = filters(tmp_path, somatic, ["unknown", 2])
    assert found == dict.fromkeys(somatic, "PASS")
    assert any("contaminated" in warning for warning in warnings) == bool(leaked)


def test_a_shallow_normal_does_not_seem_contaminated(tmp_path):
    inherited = dict.fromkeys(range(50, 4000, 100), ((10, 90), (9, 3)))
    _, warnings = filters(tmp_path, SOMATIC | inherited, ["unknown", 2])
    assert not any("contaminated" in warning for warning in warnings)
