"""Installs the tool from a Tool Shed, as an administrator would."""

import shutil
from pathlib import Path

from bioblend.toolshed import ToolShedInstance
from galaxy_server import Galaxy
from layout import TOOL, TOOL_FOLDER, WORKFLOW
from processes import wait_until
from shed_server import Shed


def install(galaxy: Galaxy, shed: Shed, name: str, owner: str) -> str:
    """Return the id of the installed tool."""

    def installed() -> list[str]:
        return [tool["id"] for tool in galaxy.api.tools.get_tools() if f"/repos/{owner}/{name}/" in tool["id"]]

    revision = ToolShedInstance(shed.url).repositories.get_ordered_installable_revisions(name, owner)[-1]
    galaxy.api.toolshed.install_repository_revision(shed.url, name, owner, revision)
    wait_until(installed, "the installed tool")
    (tool_id,) = installed()
    print(f"Installed {tool_id}", flush=True)
    return tool_id


def add_test_genome(galaxy: Galaxy, folder: Path) -> None:
    """The table and its .loc file exist only if the installation made them from the samples."""
    table = folder / "tool-data" / "shed" / "fasta_indexes.loc"
    if not table.exists():
        raise SystemExit("The installation did not make fasta_indexes.loc from its sample.")
    data = TOOL_FOLDER / "test-data"
    row = (data / "fasta_indexes.loc").read_text().replace("${__HERE__}", str(data))
    table.write_text(table.read_text() + row)
    galaxy.api.tool_data.reload_data_table("fasta_indexes")


def published_workflow(tool_id: str, folder: Path) -> Path:
    """A copy of the workflow and its tests that names the installed tool, since Galaxy takes no short id for it."""
    copy = shutil.copytree(TOOL_FOLDER, folder) / WORKFLOW.relative_to(TOOL_FOLDER)
    copy.write_text(copy.read_text().replace(f"tool_id: {TOOL.stem}", f"tool_id: {tool_id}"))
    return copy
