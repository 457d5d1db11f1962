"""The checks behind `make test-galaxy`, `test-shed` and `test-galaxy-form`. Start them through run.py."""

import argparse
import os
import signal
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import earlier_releases
import first_impressions
import planemo_steps
import shed_install
import yaml
from galaxy_server import Galaxy, galaxy_server
from layout import RESULTS, ROOT, TOOL_FOLDER, TOOLS, WORKFLOWS
from shed_server import shed_server


def check_tool(folder: Path, dependencies: Path) -> None:
    planemo_steps.lint()
    with galaxy_server(folder / "galaxy", dependencies) as galaxy:
        run_all(galaxy, [*TOOLS, *WORKFLOWS])
        with ThreadPoolExecutor(2) as runs:
            list(runs.map(lambda own: own.check(galaxy), (first_impressions, earlier_releases)))


def run_all(galaxy: Galaxy, paths: list[Path]) -> None:
    """Two at a time, since a test spends most of its time waiting for Galaxy's next look at its job."""
    with ThreadPoolExecutor(2) as runs:
        if not all(list(runs.map(partial(planemo_steps.run_tests, galaxy), paths))):
            raise SystemExit("Some tests failed.")


def check_shed(folder: Path, dependencies: Path) -> None:
    repository = yaml.safe_load((TOOL_FOLDER / ".shed.yml").read_text())
    with shed_server(folder / "shed", repository["owner"], repository["categories"]) as shed:
        planemo_steps.upload(shed)
        with galaxy_server(folder / "galaxy", dependencies, shed.url) as galaxy:
            tool_ids = shed_install.install(galaxy, shed, repository["name"], repository["owner"])
            shed_install.add_test_genome(galaxy, folder / "galaxy")
            workflows = shed_install.published_workflows(tool_ids, folder / "published")
            first_impressions.check_imports(galaxy, workflows)
            run_all(galaxy, [*TOOLS, *workflows])


def check_form(folder: Path, dependencies: Path, data: Path, individuals: int) -> None:
    import form  # only this check needs Playwright

    chromium = form.find_chromium()
    with galaxy_server(folder / "galaxy", dependencies) as galaxy:
        form.drive(galaxy, chromium, data, individuals)


def main() -> None:
    parser = argparse.ArgumentParser(prog="tests/galaxy/run.py")
    parser.add_argument("check", choices=("test", "shed", "form"))
    parser.add_argument("--data", type=Path, default=ROOT / "test-data", help="form: has *.bam, ref.fa and truth.vcf")
    parser.add_argument("--individuals", type=int, default=10, help="form: diploid individuals in each pool")
    parser.add_argument("--ebcore-venv", required=True, help=argparse.SUPPRESS)
    parser.add_argument("--ebcore-version", required=True, help=argparse.SUPPRESS)
    args = parser.parse_args()

    for ending in (signal.SIGTERM, signal.SIGHUP):  # as an exception, so that the servers are stopped
        signal.signal(ending, lambda number, _: sys.exit(128 + number))
    RESULTS.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="ebcore-galaxy-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        os.environ.update(TMPDIR=name, PLANEMO_GLOBAL_WORKSPACE=str(folder / "planemo"))
        # Jobs fail unless the tool requires this very version.
        dependencies = folder / "dependencies"
        (dependencies / "ebcore").mkdir(parents=True)
        (dependencies / "ebcore" / args.ebcore_version).symlink_to(args.ebcore_venv)
        if args.check == "test":
            check_tool(folder, dependencies)
        elif args.check == "shed":
            check_shed(folder, dependencies)
        else:
            check_form(folder, dependencies, args.data, args.individuals)
    print("Passed.")


if __name__ == "__main__":
    main()
