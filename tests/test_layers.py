"""Imports follow the flow of data, and make no circle."""

import graphlib
import re
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "ebcore"
# Each may import from those before it.
LAYERS = """
    version errors wording interrupts scratch options stats counts inputs alleles calling paper models comparison
    diversity checks outputs pipeline arguments results api simulation cli __init__ __main__
""".split()  # noqa: SIM905
IMPORT = re.compile(r"^\s*(?:from (ebcore[\w.]*) c?import (\([^)]*\)|.*)|c?import (ebcore[\w.]*))", re.M)


def module_of(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)


def imports():
    """The modules that each one imports, also within functions and through cimport."""
    paths = [path for path in PACKAGE.rglob("*") if path.suffix in (".py", ".pyx", ".pxd")]
    graph = {module_of(path): set() for path in paths}
    for path in paths:
        for source, names, whole in IMPORT.findall(path.read_text(encoding="utf-8")):
            for name in re.findall(r"\w+", names) or [""]:
                candidates = (f"{source}.{name}", source or whole, f"{source or whole}.__init__")
                graph[module_of(path)].add(next(module for module in candidates if module in graph))
    return {module: imported - {module} for module, imported in graph.items()}


def test_no_import_goes_back_up():
    def layer(module):
        return LAYERS.index(module.split(".")[1])

    graph = imports()
    assert "ebcore.pipeline.run" in graph["ebcore.pipeline.call"]
    assert not [(module, other) for module, others in graph.items() for other in others if layer(other) > layer(module)]


def test_no_circle():
    graph = imports()
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph)
