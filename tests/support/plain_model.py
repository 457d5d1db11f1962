"""The adaptive model of docs/methods.md in NumPy and SciPy, one allele at a time. Labels are those of that page.

It takes the grids, the base rates and the weights from ebcore, and nothing else. Likelihoods are in logs.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import betaln, gammaln, logsumexp, softmax, xlogy
from scipy.stats import beta, betabinom

from ebcore.alleles._layout import ALT, DELETED, DEPTH, SOURCE, TOUCHING
from ebcore.calling import grids
from ebcore.calling.base_rates import RATE_LADDER
from ebcore.calling.causes.library import LibraryErrors
from ebcore.counts._pileup import CROWDED, NEAR_END

FORWARD, REVERSE, BOTH = [0], [1], [0, 1]
IS_ADDED = grids.RATE_CLASS_ADDED > 0
COMMON_SPREADS = np.array([0.4, 0.3, 0.3, 0])


def log(values):
    with np.errstate(divide="ignore"):
        return np.log(values)


def bb(x, k, mean, concentration):
    a, b = mean * concentration, (1 - mean) * concentration
    return betaln(x + a, k - x + b) - betaln(a, b)


def evenly(chosen):
    return chosen / max(chosen.sum(), 1)


# Data


@dataclass(frozen=True)
class Data:
    by_quality: np.ndarray  # X, by pool, strand and quality
    depth: np.ndarray  # K, by pool and strand
    rates: np.ndarray  # epsilon, by pool, strand and quality
    mean_rates: np.ndarray  # the same, over the pool's qualities
    proneness: np.ndarray

    @property
    def alt(self):
        return self.by_quality.sum(axis=2)

    def scaled(self, by_pool):
        return replace(self, by_quality=self.by_quality * by_pool[:, None, None], depth=self.depth * by_pool[:, None])


def on_ladder(rates):
    return RATE_LADDER[np.abs(log(rates[..., None] / RATE_LADDER)).argmin(axis=-1)]


def stutters_nearby(rates, allele):
    repeat = 16 + 4 * sum(int(allele["nearby_run"]) + 1 >= length for length in (2, 3, 5, 7, 9, 12, 16))
    return rates.mean[..., [repeat, repeat + 2]].mean(axis=(1, 2))


def neighbours(rates, allele, counts):
    """D3, by pool and strand: a factor on the base rate, and an added rate."""
    base, added = rates.mean[..., allele["context"]], 0
    factors = np.minimum(rates.motifs[:, [allele["motif"]]] if allele["length"] == 0 else 1, 0.25 / base)
    if allele["stutter"]:
        source = counts[..., SOURCE] / np.maximum(np.maximum(counts[..., DEPTH], counts[..., SOURCE]), 1)
        added = np.maximum(source - rates.mean[..., allele["source"]], 0) * rates.mean[..., allele["stutter"]]
    stutters = stutters_nearby(rates, allele)[:, None]
    misreads = sum(rates.mean[..., context].mean(axis=1) for context in range(16) if context % 5)[:, None] / 4
    touching, no_stutter = (
        (counts[..., field] - 1.0) / np.maximum(np.maximum(counts[..., DEPTH], counts[..., field]), 1)
        for field in (TOUCHING, SOURCE)
    )
    fraction = np.maximum(touching - 2 * stutters, 0)
    if allele["length"] and not allele["stutter"]:
        fraction = np.maximum(fraction, no_stutter * (counts[..., TOUCHING] > 1))
    respelt = fraction * (stutters + np.maximum(misreads, 1e-4) * (allele["length"] != 0))
    added = added + np.minimum(respelt, counts[..., ALT:].sum(axis=2) / np.maximum(counts[..., DEPTH], 1))
    return factors, np.minimum(added, 0.25 - base * factors)


def tempered(data):
    """D4"""
    mean, power = data.mean_rates[..., None], 8 / max(data.alt.sum(), 8)
    return replace(data, rates=on_ladder(mean * (data.rates / mean) ** power))


def data_of(experiment, allele, counts):
    rates, context, is_control = experiment.rates, allele["context"], experiment.pools.is_control
    factors, added = neighbours(rates, allele, counts)
    data = Data(
        counts[..., ALT:].astype(float),
        counts[..., DEPTH].astype(float),
        on_ladder(rates.by_quality[:, :, context] * factors[..., None] + added[..., None]),
        rates.mean[..., context] * factors + added,
        rates.proneness[context],
    )
    x, k = data.alt.sum(axis=1), data.depth.sum(axis=1)
    data = data.scaled(100 / np.maximum(np.minimum(x, k - x), 100))  # D1
    x, k = data.alt.sum(axis=1), data.depth.sum(axis=1)
    shown = (x - 1) / np.maximum(k, 1) * is_control
    lacks = (shown.max() >= 0.05) & (shown.max() * k >= 4 * np.maximum(x, 1))
    is_clones_alone = experiment.pools.haploids[shown.argmax()] == 0 and not (~is_control & ~lacks & (x > 0)).any()
    data = data.scaled(~lacks | is_clones_alone)  # D2
    return data if allele["length"] else tempered(data)


# Lean


def best_excess(alt, depth, rates):
    """The fraction, beyond the strands' own rates, that explains their reads best."""

    def loss(excess):
        chance = rates + excess * (1 - rates)
        return -(xlogy(alt, chance) + xlogy(depth - alt, 1 - chance)).sum()

    return minimize_scalar(loss, bounds=(0, 1), method="bounded", options={"xatol": 1e-10}).x if alt.any() else 0


def strand_bias(alt, depth, expected, chances):
    """S1. Each array is by strand, and `chances` is by concentration."""
    if 2 * alt.sum() > depth.sum():
        alt, expected = depth - alt, depth - expected
    total = alt.sum()
    if total < 4 or not depth.all():
        return 0
    fraction = expected / expected.sum()
    others = (
        xlogy(depth - alt, (depth - alt) / (depth - fraction * total)).sum() if (fraction * total < depth).all() else 0
    )
    gains = [
        bb(alt[0], total, fraction[0], c) - xlogy(alt, fraction).sum() + others * total / (total + c) for c in chances
    ]
    return logsumexp([0, *gains], b=[1 - sum(chances.values()), *chances.values()])


def strand_bias_of_pools(data, chosen, chances):
    alt, depth, rates = (values[chosen] for values in (data.alt, data.depth, data.mean_rates))
    excess = np.array([best_excess(*pool) for pool in zip(alt, depth, rates, strict=True)])[:, None]
    return strand_bias(
        alt.sum(axis=0), depth.sum(axis=0), (depth * (rates + excess * (1 - rates))).sum(axis=0), chances
    )


# Sequencing error


def rate_class_rates(rates, of_errors=None):
    """E1"""
    rates, multiples = np.asarray(rates)[..., None], grids.RATE_CLASS_MULTIPLES
    multiplied = multiples * rates / (1 + (multiples - 1) * np.minimum(3 * (of_errors or rates), 1))
    return multiplied * (1 - grids.RATE_CLASS_ADDED) + grids.RATE_CLASS_ADDED


def mean_rate_class_rates(data, strands):
    rates, depth = data.mean_rates[:, strands], data.depth[:, strands]
    return rate_class_rates(np.average(rates, weights=depth), np.average(rates, weights=depth * rates))


def rate_classes(data, track):
    """E2"""
    alt, depth = data.alt.sum(axis=0), data.depth.sum(axis=0)
    x, k, logs = alt[track].sum(), depth[track].sum(), np.zeros(grids.RATE_CLASSES)
    if not k:
        return logs
    for s in filter(depth.item, track):
        logs += np.einsum("jq,jql->l", data.by_quality[:, s], log(rate_class_rates(data.rates[:, s])))
        logs += (depth[s] - alt[s]) * np.log1p(-mean_rate_class_rates(data, s))
    r = mean_rate_class_rates(data, track)
    logs += bb(x, k, r, grids.RATE_CLASS_SHAPES / (r * (1 - r))) - x * log(r) - (k - x) * np.log1p(-r)
    if track == BOTH:
        logs += IS_ADDED * strand_bias_of_pools(data, slice(None), {30: 0.3, 6: 0.3})
    return logs


def excess_fraction(alt, depth, errors):
    return (alt - errors) / (depth - errors) if alt > errors else 0


def spreads(data, track, is_added):
    """E3, and whether the track is a hotspot."""
    alt, depth, rates = data.alt[:, track].sum(axis=1), data.depth[:, track], data.mean_rates[:, track]
    x = alt.sum()
    is_hotspot = int(x >= max(0.02 * depth.sum(), 4))
    if x <= 1:
        return np.zeros(4), is_hotspot
    chosen, sizes = (
        (IS_ADDED, grids.RATE_CLASS_ADDED) if is_added else (grids.RATE_CLASS_MULTIPLES > 1, grids.RATE_CLASS_MULTIPLES)
    )
    size = np.exp(softmax(rate_classes(data, track)[chosen]) @ log(sizes[chosen]))
    multiple, excess = (1, size) if is_added else (size, 0)
    raised = multiple * rates / (1 + (multiple - 1) * np.minimum(3 * rates, 1)) * (1 - excess) + excess
    even = (depth * raised).sum(axis=1)
    prone = even * data.proneness ** (is_hotspot * (1 - excess))
    even, prone = even / even.sum(), prone / prone.sum()
    tilt = (xlogy(alt, prone) - xlogy(alt, even)).sum()
    # The expectation, by 1 / S^x = the integral of t^(x - 1) exp(-t S) / Gamma(x).
    log_t, step = np.linspace(-25, 60, 4000, retstep=True)
    gains = [
        logsumexp(x * log_t - np.log1p(np.outer(np.exp(log_t), prone)) @ (shape + alt))
        + log(step)
        + (gammaln(shape + alt) - gammaln(shape)).sum()
        - gammaln(x)
        for shape in (20, 3, 0.4)
    ]
    return np.array([0, *gains]) + tilt, is_hotspot


def track_mass(data, track, rate_class_weights, spread_weights):
    """E4"""
    logs = rate_classes(data, track) + log(rate_class_weights)
    for is_added, chosen in ((False, grids.RATE_CLASS_MULTIPLES > 1), (True, IS_ADDED)):
        gains, is_hotspot = spreads(data, track, is_added)
        logs[chosen] += logsumexp(gains, b=np.broadcast_to(spread_weights, (2, 4))[is_hotspot])
    return logsumexp(logs)


def error_mass(data, context, weights):
    """E5"""
    complement, kind = 15 - context if context < 16 else context, int(context >= 16)
    forward = track_mass(data, FORWARD, weights["strand_rate_classes"][context], weights["strand_spreads"][kind])
    reverse = track_mass(data, REVERSE, weights["strand_rate_classes"][complement], weights["strand_spreads"][kind])
    both = track_mass(data, BOTH, weights["shared_rate_classes"][context], weights["shared_spreads"][kind])
    return np.logaddexp(forward + reverse, both)


# Variant


def carrier_chances(prior, size, is_known=True):
    """V1: carriers x components."""
    frequency, concentration = prior.component_frequencies, 1 / prior.component_drifts - 1
    carriers, shapes = np.arange(size + 1)[:, None], (frequency * concentration, (1 - frequency) * concentration)
    if is_known:
        return betabinom.pmf(carriers, size, *shapes)
    low, high = (carriers - 0.5) / size, (carriers + 0.5) / size
    from_below, from_above = (
        beta.cdf(high, *shapes) - beta.cdf(low, *shapes),
        beta.sf(low, *shapes) - beta.sf(high, *shapes),
    )
    return np.where(high < frequency, from_below, from_above)


def fraction_likelihoods(data, fractions):
    """The first half of V2: pools x fractions."""
    shown = np.einsum("jsq,jsqu->ju", data.by_quality, log(fractions + np.multiply.outer(data.rates, 1 - fractions)))
    others = np.log1p(-fractions) + np.log1p(-data.mean_rates)[..., None]
    return shown + np.einsum("js,jsu->ju", data.depth - data.alt, others)


def carrier_sum(data, context, experiment, weights):
    """V3, by component. It sums over the first sample with a carrier, which spares a subtraction."""
    pools, grid = experiment.pools, experiment.fractions
    f = fraction_likelihoods(data, grid.fractions)
    controls = f[pools.is_control, 0].sum()
    f[:, 0] = library_likelihoods(f, context, experiment, weights)[0]
    some, none, absence = -np.inf, 0, 1
    for j in np.unique(pools.sample[pools.is_tested]):
        libraries = f[pools.sample == j]
        own = (
            f[j] if len(libraries) == 1 else logsumexp(libraries[:, None] + library_fractions(grid), axis=2).sum(axis=0)
        )
        chances = carrier_chances(pools.prior, pools.sizes[j], pools.haploids[j] > 0)
        by_fraction = np.maximum(grid.given_carriers(pools.sizes[j]).T @ chances, 1e-24)
        without, carrying = log(by_fraction[0]) + own[0], logsumexp(own[1:, None] + log(by_fraction[1:]), axis=0)
        some = np.logaddexp(some + np.logaddexp(without, carrying), none + carrying)
        none, absence = none + without, absence * chances[0]
    leaning = strand_bias_of_pools(data, pools.is_tested, dict(zip(*experiment.strand_bias, strict=True)))
    return leaning + some - log(1 - absence) + controls


def library_fractions(grid):
    """log P(a library's fraction | its sample's). The grid is even in the log odds, hence the factor v(1 - v)."""
    u, v = grid.fractions[1:, None], grid.fractions[1:]
    concentration = np.maximum(grid.templates, 3 / np.minimum(u, 1 - u))
    densities = beta.logpdf(v, u * concentration, (1 - u) * concentration) + log(v * (1 - v))
    logs = log(np.eye(len(grid.fractions)))
    logs[1:, 1:] = densities - logsumexp(densities, axis=1, keepdims=True)
    return logs


def with_own_rates(data, quiet, odds):
    """V4, with the odds of the added rate multiplied."""
    x, k, errors = (values.sum(axis=0) for values in (quiet.alt, quiet.depth, quiet.depth * quiet.mean_rates))
    added = np.array([excess_fraction(*strand) for strand in zip(x, k, errors, strict=True)]) * x / (x + 1)
    added = added * odds / (1 + added * (odds - 1))
    kept = np.minimum((x + 2) / (errors + 2), 1) * (1 - added)
    rates = on_ladder(data.rates * kept[:, None] + added[:, None])
    return replace(data, rates=rates, mean_rates=data.mean_rates * kept + added)


def on_own_rate(likelihood, data, context, experiment, weights):
    """V5, for any likelihood of the data."""
    pools, x, k = experiment.pools, data.alt.sum(axis=1), data.depth.sum(axis=1)
    is_quiet = pools.is_control
    if not pools.has_controls:
        is_quiet = (x < (data.depth * data.mean_rates).sum(axis=1) + 0.4 * k / pools.sizes) & (len(x) > 1)
    quiet = data.scaled(is_quiet)
    seen, errors = quiet.alt.sum(), (quiet.depth * quiet.mean_rates).sum()
    evidence = error_mass(quiet, context, weights) - log(1 + weights["shared_rate_classes"][context].sum())
    terms, nodes = [], {0: 1}
    if pools.has_controls:
        highest = (x / np.maximum(k, 1))[pools.is_tested].max()
        leaks = IS_ADDED & (0.002 * highest <= grids.RATE_CLASS_ADDED) & (0.25 * highest >= grids.RATE_CLASS_ADDED)
        leaked = track_mass(quiet, BOTH, evenly(leaks), COMMON_SPREADS)
        leak = experiment.leak_chance * leaks.any()
        evidence = np.logaddexp(log(1 - leak) + evidence, log(leak) + leaked)
        if seen > errors + 4:
            nodes = {0: 4 / 6, -(3**0.5): 1 / 6, 3**0.5: 1 / 6}
    else:
        terms.append(likelihood(data))
        if abs(seen - errors) <= 2 * errors**0.5 + 2:
            nodes = {}
    doubt = (1 / (seen + 1) + 0.1 * (1 - weights["shared_spreads"][int(context >= 16), 1, 0])) ** 0.5
    for node, chance in nodes.items():
        own = with_own_rates(data, quiet, np.exp(doubt * node))
        terms.append(log(chance) + evidence + likelihood(own) - fraction_likelihoods(own, np.zeros(1))[is_quiet].sum())
    return logsumexp(terms, axis=0)


def components(data, context, experiment, weights):
    """V5 of a variant, and then the common component."""
    pools, given = experiment.pools, (context, experiment, weights)
    is_common = (min((1 / pools.sizes).mean(), 0.9) <= grids.RATE_CLASS_ADDED) & (not pools.has_controls)
    by_component = on_own_rate(lambda data: carrier_sum(data, *given), data, *given)
    return np.append(by_component, track_mass(data, BOTH, evenly(is_common), COMMON_SPREADS))


# Errors of one library


def library_likelihoods(f, context, experiment, weights):
    """By pool: L1, and the mass of a hit."""
    if "library_odds" not in weights:
        return f[:, 0], None
    pools = experiment.pools
    is_population = pools.is_control & (pools.haploids > 2)
    is_checked = pools.is_control | (np.bincount(pools.sample)[pools.sample] > 1)
    odds = weights["library_odds"][context] * np.where(is_checked, 1, weights["unchecked_factor"]) * ~is_population
    by_fraction = weights["library_spectrum"][int(context >= 16)] @ LibraryErrors.of(experiment, weights).bands
    hit = log(odds) + logsumexp(f + log(by_fraction), axis=1)
    return np.logaddexp(f[:, 0], hit) - np.log1p(odds), hit


def library_mass(data, context, experiment, weights):
    """L2"""
    pools, given = experiment.pools, (context, experiment, weights)
    order = [*np.flatnonzero(pools.is_control), *np.flatnonzero(pools.is_tested)]

    def first_among(chosen, data):
        f = fraction_likelihoods(data, experiment.fractions.fractions)
        anyhow, hit = library_likelihoods(f, *given)
        terms = [f[order[:i], 0].sum() + hit[j] + anyhow[order[i + 1 :]].sum() for i, j in enumerate(order)]
        return logsumexp(np.array(terms)[chosen[order]]) + strand_bias_of_pools(data, chosen, {15: 0.3, 1: 0.1})

    if not pools.has_controls:
        return first_among(pools.is_tested, data)
    tested = on_own_rate(lambda data: first_among(pools.is_tested, data), data, *given)
    return np.logaddexp(first_among(pools.is_control & (pools.haploids <= 2), data), tested)


# Misalignment and mismapping


def misplaced(data, by_component, experiment, highest):
    """A1, without the odds."""
    pools = experiment.pools
    chosen = evenly((grids.RATE_CLASS_ADDED > 0.005) & (min(highest, 0.7) > grids.RATE_CLASS_ADDED))
    forward, reverse, both = (track_mass(data, track, chosen, COMMON_SPREADS) for track in (FORWARD, REVERSE, BOTH))
    plain_forward, plain_reverse = (rate_classes(data, track)[grids.ORDINARY] for track in (FORWARD, REVERSE))
    is_low = (pools.prior.component_frequencies < highest) & (pools.prior.component_drifts < highest)
    spectrum = pools.prior.neutral_spectrum * is_low
    spectrum = spectrum / spectrum.sum() * (1 / pools.sizes[pools.is_tested].max() <= highest)
    parts = [forward + plain_reverse, plain_forward + reverse, forward + reverse, both, *by_component[:-1]]
    return logsumexp(parts + log([1 / 4, 1 / 4, 1 / 2, 1, *spectrum])) - log(3)


def indel_nearby(allele, counts, has_annotations):
    """A2"""
    reads, deleted, fraction = (
        int(counts[..., ALT:].sum()),
        int(counts[..., DELETED].sum()),
        allele["nearby_indel_fraction"],
    )
    near_end, crowded = int(allele["annotations"][NEAR_END]), int(allele["annotations"][CROWDED])
    other = float(fraction) * counts[..., DEPTH].sum()
    if allele["context"] >= 16:
        is_near_end = near_end > reads * (1 + allele["usual_annotations"][NEAR_END]) / 2
        is_spared = (
            other <= (1.5 if not has_annotations else 1 if crowded > reads / 2 else 4 if is_near_end else 20) * reads
        )
    else:
        is_spared = deleted >= other / 2 and not (
            near_end + crowded > reads / 2 if has_annotations else reads < deleted / 6
        )
    return 0 if is_spared else int(fraction >= 0.02) + int(fraction >= 0.1)


def repeat_nearby(rates, allele, counts):
    """A3"""
    slipped = 2 * stutters_nearby(rates, allele).mean() * counts[..., DEPTH].sum()
    if allele["context"] >= 16 and counts[..., ALT:].sum() >= slipped:
        return 0
    return 1 if allele["nearby_run"] >= 7 else 2 * int(allele["nearby_repeat"] >= 12)


# Collapsed paralogs


def paralog_mass(data, allele, counts, experiment, weights):
    """H1"""
    depth, reads = int(counts[..., DEPTH].sum()), int(counts[..., ALT:].sum())
    rate_class_weights = np.zeros(grids.RATE_CLASSES)
    rate_class_weights[(grids.RATE_CLASS_ADDED >= 0.005) & (grids.RATE_CLASS_ADDED <= 0.75)] = weights[
        "paralog_fractions"
    ]
    density = experiment.depths.density[int(allele["context"] >= 16)]
    whole, rest, least, most = (
        round(np.log1p(k) / 0.025) for k in (depth, depth - reads, 10, min(depth / 2, 10 * reads))
    )
    whole, usual = density[whole], [density[rest], *density[least : most + 1]]
    odds = weights["paralog_odds"][allele["context"]] * max(max(usual) / whole - 2, 0)
    return log(odds) + track_mass(data, BOTH, rate_class_weights, [0.7, 0.3, 0, 0])


# Read annotations


def annotations(allele, reads, depth, indel, cause, weights):
    """M1"""
    own = reads / max(depth, 1)
    crowding = min((max(allele["nearby_snv_fraction"] - own, 0) + 0.05) / (1.05 - own), 0.98)
    kind, usual, total = int(allele["context"] >= 16), [*np.clip(allele["usual_annotations"], 0.02, 0.98), crowding], 0
    for column, (name, applies) in enumerate({"near end": True, "poorly placed": True, "crowded": not indel}.items()):
        x = min(reads, 24) * applies
        z = int(allele["annotations"][column] / max(reads, 1) * x + 0.5)
        means = usual[column] + (1 - usual[column]) * np.array([0, 0.35, 0.7, 0.95])
        total += logsumexp(bb(z, x, means, np.array([15, 6, 6, 6])), b=weights[f"{cause} {name}"][kind])
    return total


def site_annotations(allele, counts, cause, experiment, weights):
    """M2"""
    reads, depth, total = counts[..., ALT:].sum(), counts[..., DEPTH].sum(), 0
    if allele["context"] < 16 and reads >= 2 and not experiment.pools.has_controls:
        total += log(weights[f"{cause} swapped"][0, 3 * allele["swapped"]])
    if allele["context"] < 16 and max(4, 0.15 * depth) <= reads < 0.9 * depth:
        total += log(weights[f"{cause} accompanied"][0, sum(int(allele["companions"]) >= n for n in (1, 2, 4))])
    return total


# Posterior


def masses(experiment, weights, allele, counts):
    """The log of each cause's mass, times that of its annotations."""
    data, context = data_of(experiment, allele, counts), int(allele["context"])
    by_component, kind = components(data, context, experiment, weights), int(context >= 16)
    indel = indel_nearby(allele, counts, experiment.has_annotations)
    alignment = 3 * indel + repeat_nearby(experiment.rates, allele, counts)
    mapping = sum(allele["ambiguous_fraction"] >= cut for cut in (0.03, 0.1, 0.25, 0.5))
    found = {
        "error": error_mass(data, context, weights),
        **({"library": library_mass(data, context, experiment, weights)} if "library_odds" in weights else {}),
        "variant": log(weights["variant_odds"][context]) + logsumexp(by_component + log(weights["spectrum"])),  # V6
        "misalignment": log(weights["misalignment_odds"][kind, alignment])
        + misplaced(data, by_component, experiment, 0.35),
        "mismapping": log(weights["mismapping_odds"][kind, mapping]) + misplaced(data, by_component, experiment, 1),
    }
    if "paralog_odds" in weights:
        found["paralog"] = paralog_mass(data, allele, counts, experiment, weights)
    reads, depth = int(counts[..., ALT:].sum()) * experiment.has_annotations, int(counts[..., DEPTH].sum())
    for cause in found:
        like = cause.replace("library", "variant")
        found[cause] += annotations(allele, reads, depth, indel, like, weights)
        found[cause] += site_annotations(allele, counts, like, experiment, weights)
    return found


def posterior(experiment, weights, allele, counts):
    """P1"""
    found = masses(experiment, weights, allele, counts)
    return {cause: np.exp(mass - logsumexp(list(found.values()))) for cause, mass in found.items()}
