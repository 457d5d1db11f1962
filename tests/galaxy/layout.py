"""Where things are."""

from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
TOOL_FOLDER = ROOT / "galaxy_tool"
TOOL = TOOL_FOLDER / "ebcore_call.xml"
WORKFLOW = TOOL_FOLDER / "workflow" / "pooled_variants.gxwf.yml"
WORKFLOW_TESTS = WORKFLOW.with_name(f"{WORKFLOW.stem}-tests.yml")
VENV = ROOT / ".venv-galaxy"
BIN = VENV / "bin"
RESULTS = ROOT / "build" / "galaxy"
