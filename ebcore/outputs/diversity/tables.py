"""The three tables, as columns. The files and the Python result are both made of these."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcore.outputs.diversity.outcome import DiversityOutcome, MeasuredWindows

Columns = dict[str, NDArray[Any]]
POOL_VALUES, PAIR_VALUES = ("sites", "depth", "pi", "theta", "tajima_d"), ("sites", "dxy", "fst")


@dataclass(frozen=True)
class WindowTables:
    """The rows of one window come together."""

    pools: Sequence[str]
    contigs: Sequence[str]

    def of_pools(self, windows: MeasuredWindows) -> Columns:
        return self._columns({"pool": np.array(self.pools, object)}, windows, windows.diversity, POOL_VALUES)

    def of_pairs(self, windows: MeasuredWindows) -> Columns:
        pairs = np.array(self.pools, object)[np.array(np.triu_indices(len(self.pools), 1))]
        first, second = pairs[:, : windows.divergence.sites.shape[1]]
        return self._columns({"pool_a": first, "pool_b": second}, windows, windows.divergence, PAIR_VALUES)

    def _columns(self, labels: Columns, windows: MeasuredWindows, values: object, names: Sequence[str]) -> Columns:
        contigs = np.array([self.contigs[number] for number in windows.contig.tolist()], object)
        places = {"contig": contigs, "start": windows.bounds[:, 0], "end": windows.bounds[:, 1]}
        if windows.names is not None:
            places["name"] = np.array(windows.names, object)
        size = len(next(iter(labels.values())))
        return {
            **{name: np.tile(own, len(contigs)) for name, own in labels.items()},
            **{name: np.repeat(own, size) for name, own in places.items()},
            **{name: getattr(values, name).ravel() for name in names},
        }


def spectrum_columns(outcome: DiversityOutcome) -> Columns:
    pools, counts = outcome.genome.spectra.shape
    return {
        "pool": np.repeat(np.array(outcome.pool_names, object), counts),
        "carriers": np.tile(np.arange(1, counts + 1), pools),
        "per_base": outcome.genome.spectra.ravel(),
    }
