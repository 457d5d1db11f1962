"""What a control has, lacks or shares must neither become a call nor cost one in silence."""

import numpy as np
import pytest
from fraction_pileups import call_fractions
from random_alleles import experiment_of, table_of

import ebcore
from ebcore.calling.alleles import Alleles
from ebcore.calling.causes.variant import component_likelihoods
from ebcore.calling.mixture import default_weights, within_limits


def test_an_allele_of_any_one_control_is_not_called(tmp_path):
    fractions = np.zeros((2000, 6))
    fractions[::100, 0] = 0.5
    fractions[10::50, :2] = 0.5
    rows, _ = call_fractions(tmp_path, fractions, 40, haploids=2, control=[f"pool{number}" for number in range(2, 7)])
    assert rows.tolist() == list(range(0, 2000, 100))


def test_alleles_that_a_tumour_has_lost_are_no_errors_of_its_normal(tmp_path):
    fractions = np.zeros((20_000, 2))
    fractions[::1000, 0] = fractions[50::300, 1] = 0.5
    rows, _ = call_fractions(tmp_path, fractions, 40, alt="G", haploids=["unknown", 2], control="pool2")
    assert rows.tolist() == list(range(0, 20_000, 1000))


def test_a_variant_that_leaks_into_the_control_is_called(tmp_path):
    fractions = np.zeros((1000, 2))
    fractions[::100] = 0.4, 0.03
    rows, _ = call_fractions(tmp_path, fractions, 1000, haploids="unknown", control="pool2")
    assert rows.tolist() == list(range(0, 1000, 100))


def test_few_new_alleles_among_many_inherited_ones_are_all_in_the_sample(tmp_path):
    fractions = np.zeros((40_000, 2))
    fractions[1::2], fractions[::8000, 0] = 0.5, 0.5
    rows, calls = call_fractions(tmp_path, fractions, 40, alt="G", haploids=2, control="pool2")
    assert rows.tolist() == list(range(0, 40_000, 8000))
    assert calls.summary["fit"]["snvs_per_site"] * len(fractions) == pytest.approx(5, abs=1)


def test_common_shared_errors_give_a_variant_no_more_weight():
    """A variant has the rate class of any other site, so its likelihood is a mean over the rate classes and not their
    sum.
    """
    experiment = experiment_of([40, 40], controls=1)
    alleles = Alleles(table_of(np.array([[[10, 10], [10, 10]]]), 25), experiment)
    weights = within_limits(default_weights(experiment), experiment)

    def log_likelihood(factor):
        components, log_scale = component_likelihoods(
            alleles, weights | {"shared_rate_classes": factor * weights["shared_rate_classes"]}
        )
        return np.log(components.sum()) + log_scale

    assert log_likelihood(1e6) == pytest.approx(log_likelihood(1e4), abs=0.01)


@pytest.mark.parametrize("normals", [1, 3])
def test_the_inherited_alleles_of_controls_of_unknown_size_are_no_errors_of_their_libraries(tmp_path, normals):
    fractions = np.zeros((6000, 1 + normals))
    fractions[::500, 0], fractions[20::1000, 0], fractions[30::100, 0] = 0.45, 0.1, 0.04
    for normal in range(1, normals + 1):
        fractions[50 + normal :: 200, normal] = 0.5
    controls = [f"pool{number + 2}" for number in range(normals)]
    rows, _ = call_fractions(tmp_path, fractions, 600, alt="G", haploids="unknown", control=controls)
    assert rows.tolist() == np.flatnonzero(fractions[:, 0]).tolist()


@pytest.mark.parametrize(("mutations", "fraction", "depth"), [(2, 0.12, 300), (1, 0.05, 1200)])
def test_a_few_mutations_of_a_clean_library_are_called(tmp_path, mutations, fraction, depth):
    fractions = np.zeros((5000, 2))
    fractions[: 1000 * mutations : 1000, 0] = fraction
    rows, _ = call_fractions(tmp_path, fractions, depth, alt="G", haploids="unknown", control="pool2")
    assert rows.tolist() == list(range(0, 1000 * mutations, 1000))


@pytest.mark.parametrize("is_clean", [True, False])
def test_a_library_has_no_more_errors_than_its_own_rare_alleles_allow(tmp_path, is_clean):
    """The control has 150 errors. A sample with as many may well have a few at 8%, and one without any may not."""
    rng, fractions = np.random.default_rng(1), np.zeros((6000, 2))
    fractions[1::40, 1], fractions[2::40, 0] = 1 / rng.uniform(8, 100, (2, 150)) * [[1], [not is_clean]]
    fractions[::1000, 0] = 0.08
    rows, _ = call_fractions(tmp_path, fractions, 600, alt="G", haploids="unknown", control="pool2")
    assert not (rows % 1000).any()
    assert len(rows) >= 5 if is_clean else not len(rows)  # a stray read in the control may cost one


@pytest.mark.parametrize("before", [0, 0.06])
def test_alleles_that_an_ancestor_had_draw_a_warning(tmp_path, before):
    fractions = np.zeros((6000, 2))
    fractions[::100] = 0.5, before
    rows, calls = call_fractions(tmp_path, fractions, 100, haploids=100, control="pool2")
    assert len(rows) > 50
    assert any("only become commoner" in warning for warning in calls.warnings) == bool(before)
    assert not any("contaminated" in warning for warning in calls.warnings)


def test_what_a_control_cannot_show_is_not_learnt_as_new(tmp_path):
    """The second half of the sites has two reads in the control, and the same rate of errors."""
    fractions = np.zeros((6000, 2))
    fractions[10::20], fractions[::300, 0] = 0.5, 0.5
    call_fractions(tmp_path, fractions, 40, haploids=2, control="pool2")
    lines = (tmp_path / "in.pileup").read_text().splitlines()
    thin = [line.rsplit("\t", 3)[0] + "\t2\t.,\t??" for line in lines[3000:]]
    (tmp_path / "in.pileup").write_text("\n".join([*lines[:3000], *thin, ""]))
    fit = ebcore.call_files(tmp_path / "in.pileup", haploids=2, control="pool2").summary["fit"]
    assert fit["snvs_per_site"] == pytest.approx(1 / 300, rel=0.25)
    assert fit["error_rate"] == pytest.approx(3e-4, rel=0.25)


def test_a_control_that_is_too_thin_everywhere_leaves_the_rates_right(tmp_path):
    rows, calls = call_fractions(tmp_path, np.zeros((6000, 2)), [40, 4], haploids=2, control="pool2")
    assert not len(rows) and not calls.warnings
    assert calls.summary["fit"]["error_rate"] == pytest.approx(3e-4, rel=0.25)


def test_a_control_that_is_read_mostly_on_one_strand_hides_no_variant(tmp_path):
    rng, depths = np.random.default_rng(4), np.array([[400, 400], [900, 30]])
    fractions = np.full((3000, 2, 2), 3e-4)
    fractions[::150, 0] = 0.08
    fractions[7::15] = rng.uniform(0.005, 0.1, (200, 1, 1)) * rng.gamma(3, 1 / 3, (200, 2, 1))  # errors that both show
    with (tmp_path / "in.pileup").open("w") as out:
        for site, pools in enumerate(rng.binomial(depths, fractions), 1):
            reads = [
                ("C" * f).ljust(n, ".") + ("c" * r).ljust(m, ",") for (f, r), (n, m) in zip(pools, depths, strict=True)
            ]
            print("c", 2 * site, "A", *(f"{len(r)}\t{r}\t{'?' * len(r)}" for r in reads), sep="\t", file=out)
    calls = ebcore.call_files(tmp_path / "in.pileup", haploids="unknown", control="pool2")
    assert (calls.position // 2 % 150 == 1).sum() == 20


def test_a_sample_of_unknown_size_has_no_scatter_from_drawing_its_haploids():
    """Or the variants of one clone, which share a frequency, would teach the fit that much rarer ones are common."""
    fractions = np.arange(101) / 100
    for unknown, drawn in ((True, 0), (False, 1 / 100)):
        prior = experiment_of([100], unknown=unknown).pools.prior
        component = np.abs(prior.component_frequencies - 0.1).argmin()
        mean, drift = prior.component_frequencies[component], prior.component_drifts[component]
        variance = prior.probabilities(*prior.designs[0])[:, component] @ (fractions - mean) ** 2
        assert variance == pytest.approx(mean * (1 - mean) * (drift + (1 - drift) * drawn), rel=0.03)
