"""Joins the sums of chunks into whole windows, and lists the windows without reads too."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import groupby

import numpy as np

from ebcore.counts.genome import place_keys
from ebcore.diversity.survey import FIELDS, PAIR_FIELDS, Sums, Survey
from ebcore.errors import InputError
from ebcore.inputs.bed import OPEN_END
from ebcore.inputs.contigs import name_hint
from ebcore.inputs.facts import InputFacts
from ebcore.inputs.windows import Ints, ListedWindows, Windows, in_parts
from ebcore.outputs.diversity.outcome import MeasuredWindows
from ebcore.wording import some_of

_BATCH_ROWS = 1 << 15  # of the tables


class WindowList:
    """Every window of a run that touches its regions."""

    def __init__(self, windows: Windows, facts: InputFacts, last_sites: Mapping[int, int]) -> None:
        """`last_sites` has the end of each contig's last site, which stands for a length that is not known."""
        self._windows, self._regions = windows, facts.regions
        self.names = windows.names if isinstance(windows, ListedWindows) else None
        self.contigs = tuple(dict.fromkeys([*facts.contigs, *(self.names or ())]))
        ends = [facts.contigs.get(name) or last_sites.get(number, 0) for number, name in enumerate(self.contigs)]
        self.ends = np.array(ends, np.int64)
        if isinstance(windows, ListedWindows) and facts.contigs and facts.contigs.keys().isdisjoint(windows.names):
            hint = name_hint(next(iter(windows.names)), facts.contigs) or "Use the names that the input has."
            raise InputError(
                f"{windows.path} has windows on {some_of([*windows.names], limit=3)}, but the input has "
                f"{some_of([*facts.contigs], limit=3)}. {hint}"
            )

    def parts(self, size: int) -> Iterator[tuple[int, Ints, Ints]]:
        """In order, a contig's number with up to `size` of its windows: their numbers, and their bounds."""
        for contig, (name, end) in enumerate(zip(self.contigs, self.ends.tolist(), strict=True)):
            if self._regions and name not in self._regions:
                continue
            end = OPEN_END if self.names else end
            borders = np.ravel(self._regions.get(name, (0, end)))
            for part in in_parts(self._windows.overlapping(name, borders[0], min(borders[-1], end)), size):
                numbers, bounds = np.arange(part.start, part.stop), np.minimum(self._windows.bounds(name, part), end)
                before = np.searchsorted(borders, bounds[:, 0], "right")
                is_touched = (before % 2 == 1) | (before < np.searchsorted(borders, bounds[:, 1]))
                if is_touched.any():
                    yield contig, numbers[is_touched], bounds[is_touched]


def measured_windows(
    listed: WindowList, chunks: Iterable[Sums], surveys: Sequence[Survey], group_of: Callable[[str], int], pairs: bool
) -> Iterator[MeasuredWindows]:
    """`chunks` come in the order of the genome, and are read to their end. `surveys` are by ploidy group."""
    pools, waiting, chunks = len(surveys[0].spectra), deque[Sums](), iter(chunks)
    paired = pools * pairs
    size = 1 + _BATCH_ROWS // (pools + paired**2)
    for group, parts in groupby(listed.parts(size), lambda part: group_of(listed.contigs[part[0]])):
        for contig, numbers, bounds in _batches(parts, size):
            keys = place_keys(contig, numbers)
            # Windows are numbered by their starts, so once a chunk has none of these, no later one has.
            while not (waiting and waiting[-1].numbers[0] > keys[-1]) and (chunk := next(chunks, None)):
                waiting.extend([chunk] if len(chunk.numbers) else [])
            shapes = (len(keys), pools, FIELDS), (len(keys), paired, paired, PAIR_FIELDS)
            by_pool, by_pair = (np.zeros(shape, np.int64) for shape in shapes)
            for chunk in waiting:
                _, rows, own = np.intersect1d(keys, chunk.numbers, assume_unique=True, return_indices=True)
                by_pool[rows] += chunk.pools[own]
                by_pair[rows] += chunk.pairs[own]
            waiting = deque(chunk for chunk in waiting if chunk.numbers[-1] > keys[-1])
            found, names = surveys[group].diversity(by_pool), listed.names
            labels = names and [names[listed.contigs[own]][n] for own, n in zip(contig, numbers, strict=True)]
            yield MeasuredWindows(contig, bounds, labels or None, found, surveys[group].divergence(found.pi, by_pair))
    deque(chunks, maxlen=0)


def _batches(parts: Iterable[tuple[int, Ints, Ints]], size: int) -> Iterator[tuple[Ints, ...]]:
    """Short contigs share one."""
    held, count = [], 0
    for contig, numbers, bounds in parts:
        held.append((np.full(len(numbers), contig), numbers, bounds))
        count += len(numbers)
        if count >= size:
            yield tuple(map(np.concatenate, zip(*held, strict=True)))
            held, count = [], 0
    if held:
        yield tuple(map(np.concatenate, zip(*held, strict=True)))
