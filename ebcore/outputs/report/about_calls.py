"""The sections that describe the calls."""

from __future__ import annotations

from functools import partial
from itertools import pairwise

import numpy as np

from ebcore.alleles.table import TRANSITIONS
from ebcore.outputs.outcome import ABOVE_MAX_LFDR, Outcome
from ebcore.outputs.report import plots
from ebcore.outputs.report.document import Chart, Section
from ebcore.outputs.report.histograms import EVEN_EDGES, INDEL, LOG_EDGES, CallHistograms, Ints
from ebcore.outputs.report.wording import percent
from ebcore.stats.ranking import SCORES
from ebcore.wording import counted

_MAX_BARS = 250


def calls_at(outcome: Outcome, target: float) -> int:
    """The calls of the same run with another --fdr."""
    return int(
        outcome.ranking.counts[:, (outcome.qvalues <= target) & (outcome.options.model.max_score >= SCORES)].sum()
    )


def target_fdr(outcome: Outcome, histograms: CallHistograms) -> Section:
    fdr, called = outcome.options.model.fdr, int(outcome.calls_by_kind.sum())
    targets = np.union1d(np.linspace(0, min(max(0.2, 2 * fdr), 1), 201)[1:], [fdr])
    calls = np.array([calls_at(outcome, target) for target in targets])
    others = [
        f"{percent(target)} would give {calls_at(outcome, target):,}" for target in (0.01, 0.05, 0.1) if target != fdr
    ]
    text = (
        f"At a false discovery rate (FDR) of {percent(fdr, 3)}, the run gave {counted(called, 'call')}; "
        f"{', and '.join(others[:2])}."
    )
    if outcome.caller.gives_lfdr:
        text += " A call's local fdr is the chance that this one call is false."
    if outcome.options.model.max_score < 1:
        limit = percent(outcome.options.model.max_score)
        text += f" The curve levels off because an allele is never called if that chance is over {limit}."
    if called and outcome.ranking.counts[:, outcome.verdicts == ABOVE_MAX_LFDR].any():
        text += " This run reached that limit first, so it expects fewer false calls than the target FDR allows."
    charts = [
        Chart(
            "Calls at each target FDR",
            partial(plots.calls_by_target, targets=targets, calls=calls, chosen=fdr, called=called),
        )
    ]
    if called:
        labels, counts = _by_score(histograms)
        draw = partial(plots.calls_by_score, labels=labels, score=_score_name(outcome), counts=_by_kind(counts))
        charts.append(Chart("How sure the calls are", draw))
    return Section("Calls and the target FDR", [text], charts)


def spectrum(histograms: CallHistograms) -> Section:
    title, counts = "Frequency spectrum", histograms.by_frequency
    if not counts.any():
        return Section(title, ["There are no calls to show."])
    text = (
        f"Each call's estimated frequency over all pools but controls (AF in the VCF). {counts[:, 0].sum():,} of "
        f"{counts.sum():,} are at 5% or less. In a natural population most variants are rare, and the count falls "
        "off at the far left only because the rarest are missed. A peak near 100% is where the "
        "reference has the rare allele."
    )
    first = min(np.flatnonzero(histograms.by_log_frequency.sum(axis=0))[0] // 3 * 3, len(LOG_EDGES) - 7)
    rare = _by_kind(histograms.by_log_frequency[:, first:])
    charts = [
        Chart("All frequencies", partial(plots.spectrum, edges=EVEN_EDGES, logarithmic=False, counts=_by_kind(counts))),
        Chart(
            "The same, on a log scale", partial(plots.spectrum, edges=LOG_EDGES[first:], logarithmic=True, counts=rare)
        ),
    ]
    return Section(title, [text], charts)


def ts_tv(outcome: Outcome, histograms: CallHistograms) -> Section:
    title = "Transitions and transversions"
    transitions, transversions = map(int, histograms.by_score[:INDEL].sum(axis=1))
    if not transitions + transversions:
        return Section(title, ["There are no called SNVs to show."])
    errors = outcome.totals.errors.sum(axis=(0, 1, 3))
    alike = errors[list(TRANSITIONS)].sum()
    of_errors = float(alike / (errors.sum() - alike)) if errors.sum() > alike else None
    text = f"The calls hold {counted(transitions, 'transition')} and {counted(transversions, 'transversion')}"
    text += f", a ratio (Ts/Tv) of {transitions / transversions:.2f}." if transversions else "."
    if of_errors is not None:
        text += (
            f" This run's sequencing errors have a ratio of {of_errors:.2f}. False calls pull the ratio towards that, "
            "so distrust the calls of any point that lies near it, and far from the surest calls."
        )
    caveat = (
        "This does not verify the FDR. The model learns how common transitions and transversions are, and "
        "favours the commoner kind where the reads leave doubt. So doubtful calls can have a good ratio even "
        "when they are false: a fall is a warning, but a flat line proves little."
        if outcome.caller.learns_site_rates
        else "This model treats all substitutions alike, so it does not steer the ratio. The chart tells nothing "
        "where errors and true variants have about the same ratio."
    )
    labels, counts = _by_score(histograms)
    draw = partial(plots.ts_tv, labels=labels, counts=counts[:INDEL], of_errors=of_errors, score=_score_name(outcome))
    return Section(title, [text, caveat], [Chart("Ts/Tv, from the surest calls to the least sure", draw, wide=True)])


def genome(outcome: Outcome, histograms: CallHistograms) -> Section:
    title = "Calls along the genome"
    contig, position, calls = histograms.windows.merged()
    if not len(calls):
        return Section(title, ["There are no calls to show."])
    text = (
        "A sharp peak may be a repeat or a duplication whose reads are mapped to one place, or a region that truly "
        "varies much. A gap may just lack reads."
    )
    names, lengths = list(outcome.contigs), np.array([length or 0 for length in outcome.contigs.values()], np.int64)
    numbers, firsts, places = np.unique(contig, return_index=True, return_inverse=True)
    starts, ends = position[firsts], np.maximum.reduceat(position, firsts)
    if len(numbers) == 1:
        width = _round_width(ends[0] - starts[0] + 1)
        edges = np.arange(starts[0] // width, ends[0] // width + 2, dtype=np.float64) * width
        draw = partial(plots.along_contig, name=names[numbers[0]])
        text += " The axis runs from the first call to the last."
    else:
        if not (outcome.options.regions.regions or outcome.options.regions.regions_file):
            starts, ends = np.ones_like(starts), np.maximum(ends, lengths[numbers])
            text += "" if lengths[numbers].all() else " A contig of unknown length ends at its last call."
        else:
            text += " Each contig is shown from its first call to its last."
        sizes = ends - starts + 1
        offsets, total = np.cumsum(sizes) - sizes, int(sizes.sum())
        position, width = position - starts[places] + offsets[places], _round_width(total)
        edges = np.arange(-(-total // width) + 1, dtype=np.float64) * width
        seen = np.flatnonzero(sizes >= total / 200)
        draw = partial(plots.along_genome, spans=[(names[numbers[i]], offsets[i], offsets[i] + sizes[i]) for i in seen])
    if len(names) > 1:
        text += f" Calls lie on {len(numbers):,} of the {len(names):,} contigs."
    draw = partial(draw, edges=edges, calls=np.histogram(position, edges, weights=calls)[0])
    return Section(title, [text], [Chart("Calls in each window", draw, wide=True)])


def _round_width(span: int) -> int:
    return next(step * 10**power for power in range(19) for step in (1, 2, 5) if step * 10**power * _MAX_BARS >= span)


def _by_score(histograms: CallHistograms) -> tuple[list[str], Ints]:
    """Without the last group if it is empty, as it is under the default --max-lfdr."""
    tops = [f"{top:g}".replace("e-0", "e-") for top in histograms.score_tops]
    labels = [f"{low}\nto {high}" for low, high in pairwise(["0", *tops])]
    groups = len(tops) - (not histograms.by_score[:, -1].any())
    return labels[:groups], histograms.by_score[:, :groups]


def _by_kind(counts: Ints) -> Ints:
    return np.stack([counts[:INDEL].sum(axis=0), counts[INDEL]])


def _score_name(outcome: Outcome) -> str:
    return "Local fdr" if outcome.caller.gives_lfdr else "P-value"
