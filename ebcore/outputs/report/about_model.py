"""The sections that describe the fitted model: its null, its error rates and its power."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ebcore.alleles._layout import SNV_CONTEXTS
from ebcore.alleles.table import AlleleTable
from ebcore.calling.base_rates import IS_SUBSTITUTION
from ebcore.calling.diagnostics import PowerTrials, check_null
from ebcore.counts.genome import BASES
from ebcore.outputs.outcome import CALLED, Outcome
from ebcore.outputs.report import plots
from ebcore.outputs.report.document import Chart, Section
from ebcore.outputs.report.wording import percent, rounded
from ebcore.outputs.summary import observed_rates
from ebcore.stats.arrays import Floats
from ebcore.stats.ranking import SCORES

_DEPTH_FACTORS = (0.25, 0.5, 1, 2, 4)
_CARRIERS = (1, 2, 3, 4, 5, 7, 10, 15, 20, 30, 50, 100, 200, 500, 1000, 2000, 5000, 10_000, 20_000, 50_000)
_FREQUENCIES = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5)
_MAX_POINTS = 8


def null_fit(outcome: Outcome) -> Section:
    snvs, stands_for = _sampled_snvs(outcome)
    is_called = outcome.caller.calls(snvs, threshold(outcome))
    check = check_null(outcome.caller, snvs, stands_for, is_called)
    paragraphs = [
        "Every site has three possible SNVs, and nearly all show only errors. The bars count all of them by their "
        "number of reads, and the dots count those that were not called. The line shows how many errors alone would "
        "give, so the model fits if the dots follow the line. Observed numbers are estimated from a sample of "
        "the sites.",
        "Dots above the line are variants too faint to call, misaligned reads (which the line leaves out), or errors "
        "that the model does not expect."
        if outcome.caller.learns_site_rates
        else "This model has one error rate for all sites. Dots well above the line show errors that it does not "
        "expect, and then more calls are false than it states.",
    ]
    if any(pool.control for pool in outcome.pools):
        paragraphs[-1] += " An allele that the controls share counts as an error, however many reads it has."
    chart = Chart("Observed counts against the fitted null", partial(plots.null_check, check=check), wide=True)
    return Section("Fit of the error model", paragraphs, [chart])


def error_rates(outcome: Outcome) -> Section:
    rates, contexts = observed_rates(outcome), np.flatnonzero(IS_SUBSTITUTION)
    bases = outcome.totals.bases[:, :, contexts // 4]
    by_strand = (rates.mean[:, :, contexts] * bases).sum(axis=0) / np.maximum(bases.sum(axis=0), 1)
    names = ("forward reads", "reverse reads") if outcome.input_format != "sync" else ("all reads", "all reads")
    shown = {name: 1e6 * by_strand[strand] for strand, name in enumerate(names) if bases[:, strand].any()}
    overall = rates.snv_rate(outcome.totals)
    text = (
        f"At an ordinary site, {percent(overall)} of the bases that pass the filters are misread (Phred "
        f"{-10 * np.log10(overall):.0f})."
    )
    if outcome.caller.learns_site_rates and outcome.caller.fit.error_rate > 1.5 * overall:
        text += f" Error hotspots, which the charts leave out, raise that to {percent(outcome.caller.fit.error_rate)}."
    text += " If G>T and C>A stand out, suspect oxidative damage; if C>T and G>A, deamination."
    if len(shown) == 2:
        text += " An error made in sequencing shows as one change on forward reads, and its complement on reverse."
    if outcome.caller.learnt_rates() is None:
        rate = outcome.options.model.error_rate or outcome.caller.fit.error_rate
        text += (
            " These rates are counted from the reads; the model itself used one rate, "
            f"{percent(rate)}, for all substitutions together."
        )
    changes = [f"{BASES[context // 4]}>{BASES[context % 4]}" for context in contexts]
    draw = partial(plots.error_rates, changes=changes, by_strand=shown)
    return Section(
        "Error rates", [text], [Chart("Errors per million bases, by substitution and strand", draw, wide=True)]
    )


@dataclass(frozen=True)
class Power:
    sentence: str
    trials: int
    charts: tuple[Chart, Chart]

    @classmethod
    def of(cls, outcome: Outcome) -> Power | None:
        """By carriers in the pools of known size, or else by frequency. None if only controls have reads."""
        haploids, bases = outcome.main.haploids, outcome.main.totals.bases.sum(axis=(1, 2))
        tested = [number for number, pool in enumerate(outcome.pools) if bases[number] and not pool.control]
        sized = [number for number in tested if haploids[number]]
        if not tested:
            return None
        snvs, stands_for = _sampled_snvs(outcome)
        pools = sized or tested
        trials = PowerTrials(outcome.caller, threshold(outcome), snvs, stands_for, observed_rates(outcome), pools)
        if sized:
            steps = _carrier_steps(min(haploids[number] or 1 for number in sized))
            by_amount, annotated = [trials.of_carriers(step, haploids) for step in steps], 0
            by_depth = [trials.of_carriers(1, haploids, factor) for factor in _DEPTH_FACTORS]
            labels, amount = [f"{step:,}" for step in steps], "Carrier chromosomes in one pool"
            subject, titles = "carried by a single chromosome", ("By number of carriers", "A single carrier, by depth")
        else:
            by_amount = [trials.of_frequency(frequency) for frequency in _FREQUENCIES]
            annotated = next((place for place, chance in enumerate(by_amount) if chance >= 0.5), len(by_amount) - 1)
            by_depth = [trials.of_frequency(_FREQUENCIES[annotated], factor) for factor in _DEPTH_FACTORS]
            labels, amount = [rounded(100 * step) for step in _FREQUENCIES], "Frequency in one pool (%)"
            subject = f"at a frequency of {percent(_FREQUENCIES[annotated])}"
            titles = "By frequency", f"An SNV at {percent(_FREQUENCIES[annotated])}, by depth"
        depths = [rounded(factor * bases[pools].mean() / outcome.main.totals.sites, 2) for factor in _DEPTH_FACTORS]
        now = _DEPTH_FACTORS.index(1)
        draw_amount = partial(plots.power, labels=labels, chances=by_amount, annotated=annotated, what=amount)
        draw_depth = partial(plots.power, labels=depths, chances=by_depth, annotated=now, what="Mean depth of a pool")
        sentence = (
            f"At this depth, an SNV {subject} in one pool is called about {by_amount[annotated]:.0%} of the time."
        )
        return cls(sentence, trials.trials, (Chart(titles[0], draw_amount), Chart(titles[1], draw_depth)))


def power(found: Power | None) -> Section:
    title = "Power to see a rare variant"
    if found is None:
        return Section(title, ["No pool but the controls has reads."])
    text = (
        f"{found.sentence} Each point comes from {found.trials:,} simulated SNVs, absent from the other pools, with "
        "this run's depths and ordinary error rates, and scored with its model and threshold. The simulation has no "
        "mapping errors or error hotspots, so real power is lower. Other depths reuse the fit, and are only a guide."
    )
    return Section(title, [text], found.charts)


def _carrier_steps(haploids: int) -> list[int]:
    steps = [step for step in _CARRIERS if step <= max(haploids // 2, min(haploids, 5))]
    return steps[:: -(-len(steps) // _MAX_POINTS)]


def _sampled_snvs(outcome: Outcome) -> tuple[AlleleTable, Floats]:
    rows = outcome.main.sample.alleles["context"] < SNV_CONTEXTS
    return outcome.main.sample[rows], outcome.main.stands_for[rows]


def threshold(outcome: Outcome) -> float:
    """The highest score that would be called. Benjamini and Hochberg's rule takes Bonferroni's even with no calls."""
    least = 0.0 if outcome.caller.gives_lfdr else outcome.options.model.fdr / (3 * outcome.totals.sites)
    return float(SCORES[outcome.verdicts == CALLED].max(initial=least))
