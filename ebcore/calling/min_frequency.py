"""The chance that a true allele is rarer than the user's minimum frequency in every sample: (C2) of docs/methods.md."""

from __future__ import annotations

import numpy as np
import scipy

from ebcore.alleles.table import AlleleTable
from ebcore.calling.frequencies import FrequencyModel, base_error_fractions
from ebcore.calling.roles import Roles
from ebcore.stats.arrays import Floats


def chance_of_rarer(
    table: AlleleTable, least: float, roles: Roles, frequencies: FrequencyModel, templates: float
) -> Floats:
    """Carriers are counted where they can be. Elsewhere the frequency has a beta posterior, from a prior of 1/f."""
    is_counted = frequencies.is_counted & roles.is_tested & ~roles.has_replicate
    chance = frequencies.chance_of_fewer(table, least, is_counted) if is_counted.any() else np.ones(len(table))
    alts, depths = table.alt.astype(np.float64), frequencies.informative_reads(table)
    errors = base_error_fractions(table, frequencies.rates)
    for pools in roles.libraries_of_samples(roles.is_tested & ~is_counted):
        depth = depths[:, pools]
        # Reads of one template are not independent. Only replicates show how many templates there were.
        worth = templates / (templates + depth) if len(pools) > 1 else 1
        alt, depth, error = ((worth * reads).sum(axis=1) for reads in (alts[:, pools], depth, errors[:, pools] * depth))
        fraction = least + (1 - least) * error / np.maximum(depth, 1e-9)
        chance *= np.where(alt > error, scipy.special.betainc(np.maximum(alt, 1e-9), depth - alt + 1, fraction), 1)
    return chance
