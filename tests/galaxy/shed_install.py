"""Installs the tool from a Tool Shed, as an administrator would."""

import shutil
from pathlib import Path

from bioblend.toolshed import ToolShedInstance
from galaxy_server import Galaxy
from layout import ROOT, TOOL_FOLDER, TOOLS, WORKFLOWS
from processes import wait_until
from shed_server import Shed


def install(galaxy: Galaxy, shed: Shed, name: str, owner: str) -> list[str]:
    """Return the ids of the installed tools."""

    def installed() -> list[str]:
        return [tool["id"] for tool in galaxy.api.tools.get_tools() if f"/repos/{owner}/{name}/" in tool["id"]]

    revision = ToolShedInstance(shed.url).repositories.get_ordered_installable_revisions(name, owner)[-1]
    galaxy.api.toolshed.install_repository_revision(shed.url, name, owner, revision)
    wait_until(lambda: len(installed()) == len(TOOLS), "the installed tools")
    print("Installed", *installed(), flush=True)
    return installed()


def add_test_genome(galaxy: Galaxy, folder: Path) -> None:
    """The table and its .loc file exist only if the installation made them from the samples."""
    table = folder / "tool-data" / "shed" / "fasta_indexes.loc"
    if not table.exists():
        raise SystemExit("The installation did not make fasta_indexes.loc from its sample.")
    data = TOOL_FOLDER / "test-data"
    row = (data / "fasta_indexes.loc").read_text().replace("${__HERE__}", str(data))
    table.write_text(table.read_text() + row)
    galaxy.api.tool_data.reload_data_table("fasta_indexes")


def published_workflows(tool_ids: list[str], folder: Path) -> list[Path]:
    """Copies of the workflows and their tests that name the installed tools, for which Galaxy takes no short id."""
    for part in (TOOL_FOLDER, ROOT / "test-data"):
        shutil.copytree(part, folder / part.name)
    copies = [folder / workflow.relative_to(ROOT) for workflow in WORKFLOWS]
    for copy in copies:
        for tool_id in tool_ids:
            copy.write_text(copy.read_text().replace(f"tool_id: {tool_id.split('/')[-2]}", f"tool_id: {tool_id}"))
    return copies
