"""Errors of one library: with replicates, with a control, and with neither. And the least frequency."""

import json
import re

import numpy as np
import pysam
import pytest
from counting_support import write_pileup
from fraction_pileups import call_fractions
from scipy.stats import binom
from simulators.amplicons import Amplicons, simulate_amplicons

import ebcore
from ebcore.cli import main

SETTINGS = Amplicons(
    amplicons=15, templates=(100,) * 3, controls=1, copy_error=3e-4, depth=400, variants=60, frequencies=(0.08, 0.5)
)


@pytest.fixture(scope="module")
def virus(tmp_path_factory):
    """pool1 and pool2 are libraries of a sample, and pool3 is one of a clone."""
    folder = tmp_path_factory.mktemp("virus")
    return folder, simulate_amplicons(SETTINGS, folder)


def call(virus, pools, **options):
    folder, truth = virus
    inputs = [folder / f"pool{number}.bam" for number in pools]
    calls = ebcore.call_files(
        inputs, reference=folder / "ref.fa", haploids="unknown", primers=folder / "primers.bed", **options
    )
    return calls, *true_and_false(calls, truth)


def true_and_false(calls, truth):
    found = set(zip(calls.position.tolist(), calls.alt.tolist(), strict=True))
    return len(found & truth.keys()), len(found - truth.keys())


@pytest.mark.parametrize(
    ("pools", "roles", "fewest"),
    [
        ((1, 2), {"replicates": ["pool1", "pool2"]}, 58),
        ((1, 3), {"control": "pool3"}, 45),
        ((1, 3, 2), {"control": "pool3", "replicates": [["pool2", "pool1"]]}, 58),
    ],
)
def test_replicates_and_controls_keep_a_librarys_errors_out(virus, pools, roles, fewest):
    calls, true, false = call(virus, pools, **roles)
    assert true >= fewest
    assert false <= 6
    assert calls.pools == tuple(f"pool{number}" for number in pools)
    assert calls.summary["trust"] == {"level_holds": True, "doubts": [], "holds_above_frequency": None}


def test_a_control_with_the_roles_swapped_gives_nothing(virus):
    assert len(call(virus, (1, 3), control="pool1")[0]) <= 1


def test_replicates_of_a_pileup(virus, tmp_path):
    folder, truth = virus
    pileup = write_pileup(tmp_path / "pileup", folder / "ref.fa", [folder / "pool1.bam", folder / "pool2.bam"])
    true, false = true_and_false(ebcore.call_files(pileup, haploids="unknown", replicates="pool1,pool2"), truth)
    # A pileup keeps the primers' bases, which hide the variants under them.
    assert true >= 0.95 * sum(not 0 < position % 300 <= 24 and not 76 < position % 300 <= 100 for position, _ in truth)
    assert false <= 6


def test_with_neither_the_run_names_the_frequency_from_which_it_can_be_believed(virus, tmp_path):
    calls, _, false = call(virus, [1], report=tmp_path / "report.html")
    trust = calls.summary["trust"]
    floor, (doubt,) = trust["holds_above_frequency"], trust["doubts"]
    assert false > 30
    assert not trust["level_holds"] and doubt["name"] == "unchecked_libraries"
    assert all(words in doubt["message"] for words in (f"{floor:.0%}", "--replicates", "--control"))
    assert calls.warnings[0] == doubt["message"]
    assert "expected to be false" not in repr(calls) + (page := (tmp_path / "report.html").read_text())
    assert re.search(f'class="headline">[^<]*{floor:.0%} or more[^<]*</p>\n<p class="warning"', page)

    calls, true, false = call(virus, [1], min_frequency=floor)
    assert calls.summary["trust"]["level_holds"]
    assert true >= 20 and false <= 3


def test_the_command_says_so_too_and_its_header_repeats_the_options(virus, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(virus[0])
    common = f"call -f ref.fa --haploids unknown -o {tmp_path}/x.vcf --summary {tmp_path}/x.json pool1.bam pool2.bam"
    assert main(common.split()) == 0
    assert "with no control or replicates" in capsys.readouterr().err.splitlines()[-1]
    options = "--replicates pool1,pool2 --primers primers.bed --fdr 0.05 --min-frequency 0.03"
    assert main(f"{common} {options} --report {tmp_path}/x.html".split()) == 0
    assert "are expected to be false" in capsys.readouterr().err.splitlines()[-1]
    summary, page = json.loads((tmp_path / "x.json").read_text()), (tmp_path / "x.html").read_text()
    assert options in summary["command"]
    assert [pool["replicate_of"] for pool in summary["pools"]] == ["pool1"] * 2
    assert 20 <= summary["fit"]["templates"] <= 200
    assert all(words in page for words in ("pool1 against pool2", "Depth of each amplicon", "All 15 amplicons"))


def counts_file(folder, alt, depth):
    """A pileup of one pool at Q30, from the reads of A>C by site and strand. Errors give G and T."""
    errors = np.random.default_rng(0).binomial(depth - alt[..., None], 0.001 / 3, (*alt.shape, 2))
    with (folder / "in.pileup").open("w") as out:
        for number, site in enumerate(np.dstack([alt, errors]), 1):
            forward, reverse = ("C" * c + "G" * g + "T" * t for c, g, t in site)
            bases = forward.ljust(depth, ".") + reverse.lower().ljust(depth, ",")
            print("c", 2 * number, "A", 2 * depth, bases, "?" * 2 * depth, sep="\t", file=out)
    return folder / "in.pileup"


def test_one_or_two_reads_are_never_a_call_without_a_check(tmp_path):
    alt = np.zeros((3000, 2), int)
    alt[::10], alt[5::10], alt[7::100] = (1, 1), (1, 0), (5, 5)
    options = {"fdr": 0.9, "max_lfdr": 1}
    assert ebcore.call_files(counts_file(tmp_path, alt, 10), haploids=10, **options).alt_reads.min() <= 2
    calls = ebcore.call_files(counts_file(tmp_path, alt, 10), haploids="unknown", **options)
    assert (calls.lfdr[calls.alt_reads[:, 0] <= 2] == 1).all()
    assert calls.alt_reads.ravel().tolist() == [10] * 30


def test_a_lone_variant_at_one_percent_in_a_deep_clean_run(tmp_path):
    fractions = np.full((4000, 2), 0.001 / 3)
    fractions[2000] += 0.01
    source = counts_file(tmp_path, np.random.default_rng(1).binomial(2500, fractions), 2500)
    assert ebcore.call_files(source, haploids="unknown").position.tolist() == [4002]


def test_variants_that_favour_one_strand_are_kept_in_a_run_where_many_do(tmp_path):
    rng, fractions = np.random.default_rng(2), np.full((6000, 2), 0.001 / 3)
    fractions[::30] += 0.16 * rng.dirichlet([1, 1], 200)
    calls = ebcore.call_files(counts_file(tmp_path, rng.binomial(300, fractions), 300), haploids="unknown")
    is_true = calls.position // 2 % 30 == 1
    assert is_true.sum() >= 180
    assert is_true.mean() >= 0.95


def test_a_variant_that_only_one_mate_shows_is_kept_in_a_clean_run_of_many(tmp_path):
    fractions = np.full((6000, 2), 0.001 / 3)
    fractions[::15] += 0.1
    fractions[3001, 0] += 0.2
    source = counts_file(tmp_path, np.random.default_rng(2).binomial(300, fractions), 300)
    assert 2 * 3002 in ebcore.call_files(source, haploids="unknown").position


@pytest.mark.parametrize("haploids", ["unknown", 200])
def test_the_level_holds_for_the_alleles_above_the_least_frequency(tmp_path, haploids):
    rng, fractions = np.random.default_rng(3), np.zeros(12_000)
    fractions[::8] = np.rint(4 * 25 ** rng.random(1500)) / 200
    source = counts_file(tmp_path, rng.binomial(150, fractions[:, None] + 0.001 / 3, (len(fractions), 2)), 150)
    calls = ebcore.call_files(source, haploids=haploids, min_frequency=0.0999, max_lfdr=1)
    is_rarer = fractions[calls.position // 2 - 1] < 0.0999
    assert len(calls) > 0.9 * (fractions >= 0.0999).sum()
    assert binom.ppf(0.001, len(calls), 0.03) <= is_rarer.sum() <= binom.ppf(0.999, len(calls), 0.05)


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({"replicates": ["pool1"]}, "two pools or more"),
        ({"replicates": ["pool1", "pool9"]}, "'pool9' is not the name of a pool"),
        ({"replicates": ["pool1,pool2", "pool2,pool3"]}, "'pool2' twice"),
        ({"replicates": ["pool1", "pool3"], "control": "pool3"}, "both or neither"),
        ({"min_frequency": 3}, "0.03 for 3%"),
        ({"min_frequency": 0.1, "model": "paper"}, "does not apply"),
    ],
)
def test_refusals(virus, options, fault):
    with pytest.raises(ebcore.OptionError, match=fault):
        call(virus, (1, 2, 3), **options)


@pytest.mark.parametrize("cells", [("s", "s", ""), ("", "a", "NA"), ("b", "a", "other")])
def test_a_sheet_names_the_sample_or_another_library(virus, tmp_path, cells):
    folder = virus[0]
    rows = [
        f"{name},{folder}/pool{'abc'.index(name) + 1}.bam,unknown,{cell}"
        for name, cell in zip("abc", cells, strict=True)
    ]
    (tmp_path / "sheet.csv").write_text("\n".join(["name,path,haploids,replicate_of", *rows]))
    calls = ebcore.call_files(samples=tmp_path / "sheet.csv", reference=folder / "ref.fa", regions="virus:1-500")
    first, second, third = (pool["replicate_of"] for pool in calls.summary["pools"])
    assert first == second and first and third is None


def test_an_error_of_one_amplicon_is_not_sure_for_lying_on_one_strand(tmp_path):
    """Where two amplicons overlap, each gives one strand."""
    virus = (
        tmp_path,
        simulate_amplicons(Amplicons(amplicons=25, templates=(60, 60), controls=1, variants=150), tmp_path),
    )
    calls, true, _ = call(virus, (1, 2), control="pool2")
    is_false = [allele not in virus[1] for allele in zip(calls.position.tolist(), calls.alt.tolist(), strict=True)]
    assert true > 50
    assert calls.lfdr[is_false].min(initial=1) > 0.005


def test_the_replicates_of_one_sample_are_no_check_on_another(virus):
    calls = call(virus, (1, 2, 3), replicates=["pool1", "pool2"])[0]
    assert [doubt["name"] for doubt in calls.summary["trust"]["doubts"]] == ["unchecked_libraries"]


def with_a_thin_library(virus, folder, fraction):
    for name in ("ref.fa", "primers.bed", "pool1.bam", "pool2.bam"):
        (folder / name).symlink_to(virus[0] / name)
    pysam.view(
        "-b", "-s", str(fraction), "-o", str(folder / "pool4.bam"), str(folder / "pool2.bam"), catch_stdout=False
    )
    return folder, virus[1]


def test_a_failed_third_library_costs_nothing(tmp_path):
    fractions = np.zeros((4000, 3))
    fractions[::100], fractions[10::100, 0], fractions[20::100, 1] = 0.025, 0.025, 0.025
    rows, _ = call_fractions(
        tmp_path, fractions, [800, 800, 2], "G", haploids="unknown", replicates="pool1,pool2,pool3"
    )
    assert rows.tolist() == list(range(0, 4000, 100))


def test_a_failed_replicate_leaves_its_library_unchecked(virus, tmp_path):
    calls, true, _ = call(
        with_a_thin_library(virus, tmp_path, 0.002), (1, 4), replicates="pool1,pool4", report=tmp_path / "r.html"
    )
    assert true >= 55
    assert "unchecked_libraries" in [doubt["name"] for doubt in calls.summary["trust"]["doubts"]]
    assert any("it was called alone" in warning for warning in calls.warnings)


def test_a_shallow_replicate_draws_a_warning(virus, tmp_path):
    calls, _, false = call(with_a_thin_library(virus, tmp_path, 0.08), (1, 4), replicates="pool1,pool4")
    assert false <= 6
    assert any("has no replicate deeper than" in warning for warning in calls.warnings)


@pytest.mark.parametrize("templates", [50, 5000])
def test_the_intervals_of_replicates_allow_for_the_draw_of_templates(tmp_path, templates):
    rng, truth = np.random.default_rng(3), np.zeros(1500)
    truth[::5] = rng.uniform(0.15, 0.85, 300)
    fractions = rng.binomial(templates, truth[:, None], (1500, 2)) / templates
    sites, calls = call_fractions(tmp_path, fractions, 600, haploids="unknown", replicates="pool1,pool2")
    is_covered = (calls.frequency_low <= truth[sites, None]) & (truth[sites, None] <= calls.frequency_high)
    assert len(sites) >= 295
    assert 0.9 <= is_covered.mean() <= 0.99


def test_a_failed_replicate_shows_nothing_of_the_templates(tmp_path):
    fractions = np.zeros((1500, 2))
    fractions[::5] = 0.4
    _, calls = call_fractions(tmp_path, fractions, [3000, 2], haploids="unknown", replicates="pool1,pool2")
    binomial = 2 * 1.96 * np.sqrt(0.4 * 0.6 / 3000)
    assert np.median(calls.frequency_high[:, 0] - calls.frequency_low[:, 0]) == pytest.approx(binomial, rel=0.05)
