"""The sections that describe the libraries: how replicates agree, and the depth of each amplicon."""

from __future__ import annotations

from functools import partial

import numpy as np

from ebcore.alleles._candidate_scan import FIRST_CANDIDATE
from ebcore.outputs.outcome import Outcome
from ebcore.outputs.report import plots
from ebcore.outputs.report.about_model import threshold
from ebcore.outputs.report.document import MAX_ROWS, Chart, Section, Table
from ebcore.outputs.report.wording import listed, rounded, shortened
from ebcore.wording import counted

_MAX_CHARTS, _MAX_POINTS = 4, 800
_MIN_READS = 3  # in one library, for an allele to be shown
_AGREEING, _LACKING = 2, 10  # the fold between the highest fraction and the lowest
_WEAK_AMPLICON = 0.1  # of its pool's median depth


def sections(outcome: Outcome) -> list[Section]:
    found = []
    if any(pool.sample for pool in outcome.pools):
        found.append(_replicates(outcome))
    if outcome.facts.primers and outcome.facts.primers.amplicon_names:
        found.append(_amplicons(outcome, outcome.facts.primers.amplicon_names))
    return found


def _replicates(outcome: Outcome) -> Section:
    shown = outcome.main.sample.alleles["stratum"] >= FIRST_CANDIDATE
    table, stands_for = outcome.main.sample[shown], outcome.main.stands_for[shown]
    is_called, alts, depths = outcome.caller.calls(table, threshold(outcome)), table.alt, table.depth
    rows, charts = list[tuple[str, ...]](), list[Chart]()
    for sample in dict.fromkeys(pool.sample for pool in outcome.pools if pool.sample):
        pools = [number for number, pool in enumerate(outcome.pools) if pool.sample == sample]
        names = [outcome.pools[number].name for number in pools]
        fractions = alts[:, pools] / np.maximum(depths[:, pools], 1)
        own = (alts[:, pools].max(axis=1) >= _MIN_READS) & depths[:, pools].all(axis=1)
        highest, lowest, called = fractions.max(axis=1), fractions.min(axis=1), own & is_called
        agreeing, alone = called & (highest <= _AGREEING * lowest), own & ~is_called & (highest > _LACKING * lowest)
        rows.append((listed(names), *(f"{stands_for[chosen].sum():,.0f}" for chosen in (called, agreeing, alone))))
        if len(charts) < _MAX_CHARTS:
            groups = (np.flatnonzero(chosen) for chosen in (called, own & ~is_called))
            points = np.concatenate([group[:: len(group) // _MAX_POINTS + 1] for group in groups])
            draw = partial(
                plots.replicates, names=names[:2], fractions=fractions[points, :2], is_called=is_called[points]
            )
            charts.append(Chart(f"{shortened(names[0], 20)} against {shortened(names[1], 20)}", draw))
    text = (
        "A true allele has about the same frequency in each library of its sample, and lies near the diagonal. An "
        "error made before sequencing belongs to one library, and lies along an axis. If many calls are far from the "
        "diagonal, the libraries began from few molecules, or are not of one sample. Numbers are estimated from a "
        "sample of the alleles."
    )
    header = "Libraries", "Calls", "Within twofold", "Uncalled, in one library"
    return Section("Replicates", [text], charts, [Table(header, rows, (0.4, 0.15, 0.2, 0.25), numeric=(1, 2, 3))])


def _amplicons(outcome: Outcome, amplicons: tuple[str, ...]) -> Section:
    tested = np.flatnonzero(outcome.totals.amplicon_sites)
    depths = outcome.totals.amplicon_bases[tested] / outcome.totals.amplicon_sites[tested, None]
    names = [amplicons[number] for number in tested]
    if not names:
        return Section("Amplicons", ["No amplicon has reads within the regions."])
    is_weak = depths < np.maximum(_WEAK_AMPLICON * np.median(depths, axis=0), 1)
    text = (
        "The mean depth of the part of each amplicon that no other covers. "
        f"{counted(int(is_weak.any(axis=1).sum()), 'amplicon')} of {len(names):,} had under a tenth of some pool's "
        "median depth, or no reads. Variants there may be missed; a mutation under a primer is a common cause."
    )
    pools = [pool.name for pool in outcome.pools]
    weak = [[pool for pool, chosen in zip(pools, row, strict=True) if chosen] for row in is_weak]
    rows = [
        (name, rounded(row.min()), rounded(np.median(row)), rounded(row.max()), listed(own, 4))
        for name, row, own in zip(names, depths, weak, strict=True)
    ]
    header = "Amplicon", "Lowest pool", "Median", "Highest", "Weak in"
    table = partial(Table, header, widths=(0.3, 0.14, 0.12, 0.12, 0.32), numeric=(1, 2, 3))
    tables = [table([row for row in rows if row[-1]][:MAX_ROWS])] if is_weak.any() else []
    chart = Chart("Depth of each amplicon", partial(plots.amplicons, depths=depths), wide=True)
    return Section("Amplicons", [text], [chart], [*tables, table(rows, folded=f"All {len(rows):,} amplicons")])
