"""Where things are."""

from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
TOOL_FOLDER = ROOT / "galaxy_tool"
TOOL = TOOL_FOLDER / "ebcore_call.xml"
COMPARE_TOOL = TOOL_FOLDER / "ebcore_compare.xml"
DIVERSITY_TOOL = TOOL_FOLDER / "ebcore_diversity.xml"
TOOLS = (TOOL, COMPARE_TOOL, DIVERSITY_TOOL)
WORKFLOWS = sorted((TOOL_FOLDER / "workflow").glob("*.gxwf.yml"))
TEST_DATA, CROSS = TOOL_FOLDER / "test-data", ROOT / "test-data" / "cross"
FIXTURES = ROOT / "tests" / "fixtures"  # as users saved them with earlier releases
VENV = ROOT / ".venv-galaxy"
BIN = VENV / "bin"
RESULTS = ROOT / "build" / "galaxy"
