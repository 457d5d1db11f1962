"""What the report says: its opening, and the order of its sections."""

from __future__ import annotations

from ebcore.outputs.outcome import Outcome
from ebcore.outputs.report import about_calls, about_libraries, about_model, about_run
from ebcore.outputs.report.document import Report
from ebcore.outputs.report.histograms import CallHistograms
from ebcore.outputs.report.wording import listed, percent, rounded
from ebcore.version import __version__
from ebcore.wording import counted


def compose(outcome: Outcome, histograms: CallHistograms) -> Report:
    pools, doubts = about_run.PoolFacts.of(outcome), [doubt.message for doubt in outcome.doubts]
    opening, sections = _opening(outcome, pools), []
    if outcome.totals.sites:
        power = about_model.Power.of(outcome)
        opening += [power.sentence] if power else []
        sections = [
            about_calls.target_fdr(outcome, histograms),
            about_model.null_fit(outcome),
            about_model.error_rates(outcome),
            about_run.pools(outcome, pools),
            *about_libraries.sections(outcome),
            about_calls.spectrum(histograms),
            about_calls.ts_tv(outcome, histograms),
            about_calls.genome(outcome, histograms),
            about_model.power(power),
        ]
    odd = [f"{pool.name} ({note})" for pool, note in zip(outcome.pools, pools.notes, strict=True) if note]
    if odd and outcome.totals.sites:
        verb = "stands" if len(odd) == 1 else "stand"
        opening.append(f"{counted(len(odd), 'pool')} {verb} out from the others: {listed(odd, 5)}.")
    if not outcome.warnings:
        opening.append("The run gave no warnings.")
    sections.append(about_run.settings(outcome))
    warnings = [warning.message for warning in outcome.warnings if not warning.voids_fdr]
    return Report("ebcore report", _headline(outcome), doubts, opening, warnings, sections, f"ebcore {__version__}")


def _headline(outcome: Outcome) -> str:
    called = int(outcome.calls_by_kind.sum())
    if not called:
        return "No variants were called."
    text = f"{counted(called, 'variant')} {'was' if called == 1 else 'were'} called"
    if outcome.false_by_kind is None:
        return f"{text}, at a nominal false discovery rate of {percent(outcome.options.model.fdr, 3)}."
    if outcome.caveat:
        return f"{text}; {outcome.caveat}."
    false = float(outcome.false_by_kind.sum())
    if false < 0.1:
        return f"{text}; fewer than 0.1 are expected to be false."
    return f"{text}; about {rounded(false, 2)} ({percent(false / called)}) are expected to be false."


def _opening(outcome: Outcome, pools: about_run.PoolFacts) -> list[str]:
    snvs, indels = map(int, outcome.calls_by_kind)
    if not outcome.totals.sites:
        return []
    read = (
        f"{counted(outcome.totals.sites, 'site')} with reads, in {counted(len(outcome.pools), 'pool')} "
        f"at a mean depth of {rounded(pools.depths.mean())}{' per pool' if len(outcome.pools) > 1 else ''}"
    )
    if not snvs + indels:
        return [f"The run covered {read}."]
    if outcome.doubts:
        return [f"That is {counted(snvs, 'SNV')} and {counted(indels, 'indel')}, from {read}."]
    basis = (
        "The number of false calls is the model's own estimate, and only as good as its fit to these reads."
        if outcome.caller.gives_lfdr
        else f"The {outcome.options.model.model} model gives p-values, and no estimate of how many calls are false."
    )
    return [f"That is {counted(snvs, 'SNV')} and {counted(indels, 'indel')}, from {read}. {basis}"]
