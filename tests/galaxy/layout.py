"""Where things are."""

from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
TOOL_FOLDER = ROOT / "galaxy_tool"
TOOL = TOOL_FOLDER / "ebcore_call.xml"
COMPARE_TOOL = TOOL_FOLDER / "ebcore_compare.xml"
TOOLS = (TOOL, COMPARE_TOOL)
WORKFLOWS = sorted((TOOL_FOLDER / "workflow").glob("*.gxwf.yml"))
# As users saved it with the first release. It must never be edited.
FIRST_WORKFLOW = ROOT / "tests" / "fixtures" / "pooled_variants_0.1.0.gxwf.yml"
VENV = ROOT / ".venv-galaxy"
BIN = VENV / "bin"
RESULTS = ROOT / "build" / "galaxy"
