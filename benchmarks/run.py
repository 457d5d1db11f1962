"""Run a suite of benchmarks, and print each figure as Markdown, with its target in brackets. Exit with 1 on a miss.

    python benchmarks/run.py SUITE [NAME...] [--seed N]

`run.py SUITE --help` lists a suite's names and options. Commands run the `ebcore` on PATH, and functions are those of
the `ebcore` that Python imports. Real data sets are looked for under $EBCORE_BENCH_DATA. Simulated ones are made on
first use, and kept under $EBCORE_BENCH_CACHE or ~/.cache/ebcore-bench.
"""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module

from reporting import report

SUITES = (
    "accuracy",
    "frequencies",
    "alleles",
    "calibration",
    "comparison",
    "designs",
    "genes",
    "diversity",
    "paper",
    "speed",
)


def select(names: Sequence[str], requests: Sequence[str]) -> list[str]:
    """Return the requested names in the suite's order. A request that is no name stands for all that contain it."""
    chosen: set[str] = set()
    for request in requests:
        matches = [request] if request in names else [name for name in names if request in name]
        if not matches:
            raise ValueError(f"no name contains {request!r}; --help lists them")
        chosen.update(matches)
    return [name for name in names if name in chosen or not requests]


def main(argv: Sequence[str]) -> int:
    layout = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=layout)
    parser.add_argument("suite", choices=SUITES)
    suite_name = parser.parse_args(argv[:1]).suite
    suite = import_module(f"suites.{suite_name}")

    parser = argparse.ArgumentParser(
        prog=f"{parser.prog} {suite_name}",
        description=suite.__doc__,
        epilog="names:\n  " + "\n  ".join(suite.NAMES),
        formatter_class=layout,
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="a name, or a part of several (default: all)")
    if hasattr(suite, "add_options"):
        suite.add_options(parser)
    options = parser.parse_intermixed_args(argv[1:])
    try:
        names = select(suite.NAMES, options.names)
    except ValueError as error:
        parser.error(str(error))
    return 0 if report(suite.measure(names, options)) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
