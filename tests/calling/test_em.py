"""One step of EM against the equations (F) of docs/methods.md."""

import numpy as np
import plain_model
import pytest
from random_alleles import experiment_of, random_table, random_weights, table_of
from scipy.special import logsumexp

from ebcore.alleles._layout import CONTEXTS, DEPTH
from ebcore.alleles.table import CONTEXTS_OF_KIND, TRANSITIONS
from ebcore.calling import grids
from ebcore.calling.alleles import Alleles
from ebcore.calling.causes.errors import SequencingError
from ebcore.calling.causes.library import LibraryError, LibraryErrors
from ebcore.calling.em import em_steps, thinned
from ebcore.calling.mixture import Mixture, default_weights, within_limits
from ebcore.calling.terms import Weighing

TINY = 1e-30
DEFINING_ANNOTATIONS = ["variant near end", "variant swapped", "mismapping poorly placed"]
DEFINING_ANNOTATIONS += ["variant crowded", "paralog near end", "paralog accompanied"]
FAMILIES = np.array([context in TRANSITIONS if context < 16 else context // 4 for context in range(CONTEXTS)], int)


def normalised(values):
    return values / values.sum(axis=-1, keepdims=True)


def ratio(seen, expected, prior):
    return (seen + prior) / (expected + prior)


def raised_by_neighbours(counts, exposure, default):
    """F9"""
    new, first = default.copy(), len(grids.MULTIPLES)
    for rows in CONTEXTS_OF_KIND:
        for rate_class in range(first, grids.RATE_CLASSES):
            near = slice(max(rate_class - 2, first), rate_class + 3)
            seen, expected = counts[rows, near].sum(), exposure[rows] @ default[rows, near].sum(axis=1)
            new[rows, rate_class] *= max((seen - np.sqrt(seen) - 1) / (expected + TINY), 1)
    return new


def by_rate_class(counts, exposure, defaults):
    def smoothed(values):
        multiples, added = np.split(values.sum(axis=0), [len(grids.MULTIPLES)])
        return np.append(multiples, np.convolve(np.pad(added, 1, "edge"), [0.1, 0.8, 0.1], "valid"))

    def of_kind(counts, exposure, defaults):
        seen, expected = smoothed(counts), smoothed(defaults * exposure[:, None]) + TINY
        pooled = defaults * np.maximum(ratio(seen, expected, 0.5), (seen - np.sqrt(seen) - 1) / expected)
        return pooled * ratio(counts, pooled * exposure[:, None], 5)

    return np.vstack([of_kind(counts[rows], exposure[rows], defaults[rows]) for rows in CONTEXTS_OF_KIND])


def by_context(counts, exposure, odds):
    mechanisms = np.digitize(np.arange(CONTEXTS), [16, 24])
    for classes, prior in ((mechanisms, 0.5), (FAMILIES, 4), (np.arange(CONTEXTS), 10)):
        odds = odds * ratio(np.bincount(classes, counts), np.bincount(classes, odds * exposure), prior)[classes]
    return odds


def raised(seen, sites, odds):
    odds = odds.copy()
    for rows in CONTEXTS_OF_KIND:
        odds[rows] *= max((seen[rows].sum() - seen[rows].sum() ** 0.5 - 1) / (odds[rows] @ sites[rows] + TINY), 1)
    return odds


def own_snvs(experiment, table, exposure, weights):
    """F10: the SNVs of the one unchecked pool by band, from the masses with all weight on that band."""
    rows, bands = np.flatnonzero(table.alleles["context"] < 16), weights["library_spectrum"].shape[1]
    mixture = Mixture(Alleles(table[rows], experiment), weights)
    errors, library = mixture.causes.of(SequencingError), mixture.causes.of(LibraryError)
    ratios = np.zeros((len(rows), bands))
    for band in range(bands):
        alone = weights | {"library_spectrum": np.eye(bands)[[band, band]]}
        hit = library.mass(Weighing(alone | {"unchecked_factor": np.array([1e100])})).value / 1e100
        ratios[:, band] = hit / errors.mass(Weighing(weights)).value
    ratios *= np.exp(np.minimum(library.log_scale - errors.log_scale, 200))[:, None]
    expected = exposure[rows] @ weights["library_odds"][table.alleles["context"][rows]]
    found = 1.5 * weights["library_spectrum"][0] * expected
    for _ in range(12):
        odds = ratios * found / (expected + TINY)
        found = exposure[rows] @ (odds / (1 + odds.sum(axis=1, keepdims=True)))
    return found


def plain_step(experiment, table, stands_for, weights, counts):
    defaults, prior, context = default_weights(experiment), experiment.pools.prior, table.alleles["context"]
    rows, kind = list(zip(table.alleles, table.counts, strict=True)), (context >= 16).astype(int)
    indel = np.array([plain_model.indel_nearby(*row, True) for row in rows], int)
    repeat = np.array([plain_model.repeat_nearby(experiment.rates, *row) for row in rows], int)
    cells = {
        "misalignment_odds": (kind, 3 * indel + repeat),
        "mismapping_odds": (kind, np.digitize(table.alleles["ambiguous_fraction"], [0.03, 0.1, 0.25, 0.5])),
    }
    odds = 1 + weights["shared_rate_classes"].sum(axis=1)[context] + weights["variant_odds"][context]
    if "library_odds" in weights:  # a clone and one other pool
        odds += weights["library_odds"][context] * (1 + weights["unchecked_factor"])
    if "paralog_odds" in weights:
        odds += weights["paralog_odds"][context]
    exposure = stands_for / (odds + sum(weights[name][cell] for name, cell in cells.items()))
    sites = np.bincount(context, exposure, CONTEXTS)

    # A weight is a distribution unless a later line says otherwise. The names of the annotations' have a space.
    new = {name: normalised(counts[name] + (30 if " " in name else 20) * defaults[name]) for name in weights}
    new |= {name: defaults[name] for name in DEFINING_ANNOTATIONS if name in weights}
    new["misalignment near end"][0] = defaults["misalignment near end"][0]
    strands = counts["strand_rate_classes"]
    apart = raised_by_neighbours(strands, strands.sum(axis=1), defaults["strand_rate_classes"])
    new["strand_rate_classes"] = normalised(by_rate_class(strands, strands.sum(axis=1), apart))
    lowered, above = defaults["shared_rate_classes"].copy(), slice(grids.ORDINARY + 1, None)
    for rows in CONTEXTS_OF_KIND:  # F7
        lowered[rows, above] *= min(
            ratio(counts["shared_rate_classes"][rows, above].sum(), sites[rows] @ lowered[rows, above].sum(axis=1), 2),
            1,
        )
    lowered = raised_by_neighbours(counts["shared_rate_classes"], sites, lowered)
    if not experiment.pools.has_controls:
        lowered = np.minimum(lowered, defaults["shared_rate_classes"])
    new["shared_rate_classes"] = by_rate_class(counts["shared_rate_classes"], sites, lowered)
    if "library_odds" in weights:
        seen = counts["library_odds"]
        new["library_odds"] = by_context(seen, sites, raised(seen, sites, defaults["library_odds"]))
        new["library_spectrum"] = normalised(counts["library_spectrum"] + 5 * defaults["library_spectrum"])
        new["unchecked_factor"] = np.maximum(ratio(counts["unchecked_factor"], new["library_odds"] @ sites, 2), 1.5)
        is_clear = LibraryErrors.of(experiment, weights).bands @ experiment.fractions.fractions * experiment.depth >= 5
        own = np.cumsum(own_snvs(experiment, table, exposure, weights) * is_clear)
        errors = new["library_odds"][:16] @ sites[:16] * np.cumsum(new["library_spectrum"][0] * is_clear)
        most = ((own + 2 * own**0.5 + 0.1) / (errors + 0.1 / 1.5)).min()
        new["unchecked_factor"] = np.minimum(new["unchecked_factor"], most)
    if "paralog_odds" in weights:
        seen = counts["paralog_odds"]
        new["paralog_odds"] = by_context(seen, sites, raised(seen, sites, defaults["paralog_odds"]))
        new["paralog_fractions"] = normalised(counts["paralog_fractions"] + 10 * defaults["paralog_fractions"])
    new["variant_odds"] = by_context(counts["variant_odds"], sites, defaults["variant_odds"])
    for name, cell in cells.items():
        exposed = np.zeros(defaults[name].shape)
        np.add.at(exposed, cell, exposure)
        new[name] = defaults[name] * ratio(counts[name], defaults[name] * exposed, 1)

    base, shared = experiment.rates.mean.mean(axis=(0, 1)), new["shared_rate_classes"]
    limit = np.maximum((1 / experiment.pools.sizes).mean() / 4, 2.5 * base)
    for context, rate_class in np.argwhere(plain_model.rate_class_rates(base) > limit[:, None]):  # F3
        if rate_class not in (0, len(grids.MULTIPLES)) and not experiment.pools.has_controls:
            shared[context, rate_class] = max(
                min(shared[context, rate_class], 0.3 * shared[context, rate_class - 1]), TINY
            )
    if not experiment.stranded:  # F4
        new["strand_rate_classes"][:] = np.where(np.arange(grids.RATE_CLASSES) == grids.ORDINARY, 1, TINY)
    is_faint = np.append(experiment.depth * prior.component_frequencies / prior.presence < 3, False)  # F5
    most = 3 * defaults["spectrum"] * new["spectrum"][~is_faint].sum() / defaults["spectrum"][~is_faint].sum()
    new["spectrum"] = normalised(np.where(is_faint, np.minimum(new["spectrum"], most), new["spectrum"]))
    new["mismapping_odds"][:, 0] = np.minimum(new["mismapping_odds"], 10 * defaults["mismapping_odds"])[:, 0]  # F6
    new["shared_spreads"][..., 3] = TINY  # F8
    new["shared_spreads"] = normalised(new["shared_spreads"])
    if experiment.uniform:
        shared[:], new["spectrum"] = TINY, normalised(counts["spectrum"] + 2 * defaults["spectrum"])
    return new


@pytest.mark.parametrize(("size", "scale"), [(0, 1), (5, 1), (400, 1000)])
@pytest.mark.parametrize(
    "flags",
    [{}, {"stranded": False}, {"stranded": False, "uniform": True}, {"controls": 1}, {"controls": 1, "unknown": True}],
)
def test_the_m_step(size, scale, flags):
    rng, experiment = np.random.default_rng(size), experiment_of([20, 8], depth=30, **flags)
    table, stands_for, weights = (
        random_table(rng, size, 2),
        rng.exponential(scale, size),
        random_weights(rng, experiment),
    )
    mixture = Mixture(Alleles(table, experiment), weights)
    found = mixture.em_step(weights, stands_for, default_weights(experiment))
    expected = plain_step(experiment, table, stands_for, weights, mixture.expected_counts(weights, stands_for))
    for name in weights:
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-9, atol=TINY, err_msg=name)


def test_expected_counts_are_the_gradient_of_the_plain_masses():
    """In one pool, where no likelihood depends on the weights. Some weights hear of some alleles alone."""
    rng, experiment = np.random.default_rng(1), experiment_of([30])
    table, weights = random_table(rng, 16, 1), random_weights(rng, experiment)
    stands_for = rng.uniform(1, 5, len(table))
    counts = Mixture(Alleles(table, experiment), weights).expected_counts(weights, stands_for)

    def logs(weights):
        rows = zip(table.alleles, table.counts, strict=True)
        return np.array([logsumexp(list(plain_model.masses(experiment, weights, *row).values())) for row in rows])

    depths = table.counts[:, 0, :, DEPTH]
    has_strands = depths.min(axis=1) >= 0.05 * depths.sum(axis=1)
    teaches = {
        "spectrum": table.alleles["context"] < 16,
        "strand_rate_classes": has_strands,
        "strand_spreads": has_strands,
    }
    assert not has_strands.all()
    before = logs(weights)
    for name in (name for name in weights if " " not in name or name.endswith("poorly placed")):
        place, nudged = np.unravel_index(counts[name].argmax(), counts[name].shape), weights[name].copy()
        nudged[place] *= 1 + 1e-6
        heard = stands_for * teaches.get(name, 1)
        gain = heard @ (logs(weights | {name: nudged}) - before)
        assert gain / 1e-6 == pytest.approx(counts[name][place], rel=0.05, abs=1e-6), name


def test_the_first_round_keeps_rare_alleles_whole_and_each_stratum_s_weight():
    sizes, weights = [33, 31, 100, 256], [7.5, 900, 1, 40]
    table = random_table(np.random.default_rng(3), sum(sizes), 1)
    table.alleles["stratum"] = np.repeat(range(4), sizes)
    kept, stands_for = thinned(table, np.repeat(weights, sizes))
    assert np.bincount(kept.alleles["stratum"]).tolist() == [9, 31, 100, 64]
    assert np.bincount(kept.alleles["stratum"], stands_for) == pytest.approx(np.multiply(sizes, weights))


def test_momentum_climbs_faster_than_plain_steps():
    rng, experiment = np.random.default_rng(2), experiment_of([20, 8])
    table, stands_for, defaults = random_table(rng, 500, 2), np.full(500, 20.0), default_weights(experiment)
    start = plain = within_limits(defaults, experiment)
    mixture = Mixture(Alleles(table, experiment), start)
    for _ in range(10):
        plain = mixture.em_step(plain, stands_for, defaults)
    heights = [stands_for @ mixture.log_likelihood(w) for w in (start, plain, em_steps(mixture, start, stands_for, 10))]
    assert heights[0] < heights[1] < heights[2]


def test_shared_errors_that_outnumber_their_default_are_not_lowered_for_the_lack_of_milder_ones():
    experiment, table = experiment_of([200, 200]), table_of(np.zeros((1, 2, 2)), 300)
    defaults = default_weights(experiment)
    errors = Mixture(Alleles(table, experiment), defaults).causes.of(SequencingError)
    counts, sites, added = {name: 0 * values for name, values in defaults.items()}, 30_000, grids.ADDED_RATE_CLASSES
    counts["shared_rate_classes"][1, added] = 2 * sites * defaults["shared_rate_classes"][1, added]
    new = errors.updated(counts, np.array([sites], float), defaults)["shared_rate_classes"]
    assert (new[1, added] > defaults["shared_rate_classes"][1, added])[:5].all()
