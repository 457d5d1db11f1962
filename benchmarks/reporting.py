"""Print figures beside their targets as Markdown, and keep track of the misses."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from commands import CannotRun


@dataclass(frozen=True)
class Figure:
    """A measurement that has a target."""

    text: str
    target: str
    is_met: bool

    def __str__(self) -> str:
        return f"{self.text} ({self.target})" if self.is_met else f"**{self.text} (missed: {self.target})**"


Row = dict[str, str | Figure]  # cells by the names of their columns; the first says what the row is about
Output = Iterator[Row | str]  # a string is a paragraph


def at_least(value: float, minimum: float, layout: str = ",") -> Figure:
    return Figure(f"{value:{layout}}", f"≥ {minimum:{layout}}", value >= minimum)


def at_most(value: float, maximum: float, layout: str = ",") -> Figure:
    return Figure(f"{value:{layout}}", f"≤ {maximum:{layout}}", value <= maximum)


def between(value: float, minimum: float, maximum: float, layout: str) -> Figure:
    return Figure(f"{value:{layout}}", f"{minimum:{layout}} to {maximum:{layout}}", minimum <= value <= maximum)


def each(names: Iterable[str], measure: Callable[[str], Output]) -> Output:
    """Measure each name in turn. One that cannot run is a miss, and does not stop the others."""
    for name in names:
        try:
            yield from measure(name)
        except CannotRun as error:
            yield {"Not run": name, "Reason": Figure(" ".join(str(error).split()), "it runs", is_met=False)}


def report(output: Output) -> bool:
    """Print rows as they come, in a new table whenever the columns change. Return whether every target is met."""
    columns: list[str] = []
    misses = []
    for item in output:
        if isinstance(item, str):
            columns = []
            print(f"\n{item}", flush=True)
            continue
        if list(item) != columns:
            columns = list(item)
            print(f"\n{_table_line(columns)}\n{'|---' * len(columns)}|")
        print(_table_line(item.values()), flush=True)
        for column, cell in item.items():
            if isinstance(cell, Figure) and not cell.is_met:
                misses.append(f"- {item[columns[0]]}, {column}: {cell}")
    print("\nMissed:\n\n" + "\n".join(misses) if misses else "\nNo target was missed.")
    return not misses


def _table_line(cells: Iterable[str | Figure]) -> str:
    return "| " + " | ".join(str(cell).replace("|", r"\|") for cell in cells) + " |"
