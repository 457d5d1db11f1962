"""The planemo commands: lint, test and upload."""

import json
import subprocess
from pathlib import Path

import yaml
from galaxy_server import Galaxy
from layout import RESULTS, TOOL_FOLDER, TOOLS, WORKFLOWS
from shed_server import Shed


def _planemo(command: str, *arguments: str | Path) -> int:
    print(f"planemo {command} {Path(arguments[-1]).name}", flush=True)
    return subprocess.run(["planemo", command, *arguments], cwd=RESULTS, check=False).returncode


def _must_pass(command: str, *arguments: str | Path) -> None:
    if _planemo(command, *arguments):
        raise SystemExit(f"planemo {command} failed.")


def lint() -> None:
    strict = ["--report_level", "warn", "--fail_level", "warn"]
    _must_pass("lint", *strict, *TOOLS)
    # version_bumped asks the public Tool Shed.
    _must_pass("shed_lint", *strict, "--skip", "version_bumped", TOOL_FOLDER)
    _must_pass("workflow_lint", *strict, *WORKFLOWS)


def run_tests(galaxy: Galaxy, path: Path) -> bool:
    """For a tool, planemo runs the server's copy of the same id and version."""
    report = RESULTS / f"{path.name.partition('.')[0]}.json"
    report.unlink(missing_ok=True)
    status = _planemo(
        "test",
        *("--engine", "external_galaxy", "--galaxy_url", galaxy.url, "--no_shed_install"),
        *("--galaxy_admin_key", galaxy.key, "--galaxy_user_key", galaxy.key),
        *("--test_output_json", report, "--test_output", report.with_suffix(".html"), "--test_timeout", "300"),
        path,
    )
    tests = json.loads(report.read_text())["tests"] if report.exists() else []
    for test in tests:
        if (outcome := test["data"])["status"] != "success":
            problems = [outcome.get("execution_problem"), *(outcome.get("output_problems") or [])]
            job = outcome.get("job") or {}
            print(f"--- {test['id']}", *filter(None, [*problems, job.get("tool_stderr")]), sep="\n")
    # planemo passes over a test that breaks before it has a result.
    if path in TOOLS:
        expected = path.read_text().count("</test>")
    else:
        expected = len(yaml.safe_load(path.with_name(f"{path.stem}-tests.yml").read_text()))
    if status or len(tests) != expected:
        print(f"The tests of {path.name} failed ({len(tests)} of {expected} ran). See {RESULTS}.", flush=True)
    return not status and len(tests) == expected


def upload(shed: Shed) -> None:
    _must_pass("shed_create", "--shed_target", shed.url, "--shed_key", shed.key, TOOL_FOLDER)
