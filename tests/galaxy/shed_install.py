"""Installs the tool from a Tool Shed, as an administrator would."""

from pathlib import Path

from bioblend.toolshed import ToolShedInstance
from galaxy_server import Galaxy
from layout import TOOL, TOOL_FOLDER
from processes import wait_until
from shed_server import Shed


def install(galaxy: Galaxy, shed: Shed, name: str, owner: str) -> None:
    revision = ToolShedInstance(shed.url).repositories.get_ordered_installable_revisions(name, owner)[-1]
    galaxy.api.toolshed.install_repository_revision(shed.url, name, owner, revision)
    prefix = f"/repos/{owner}/{name}/{TOOL.stem}/"
    wait_until(lambda: any(prefix in tool["id"] for tool in galaxy.api.tools.get_tools()), "the installed tool")
    print(f"Installed revision {revision} of {owner}/{name}", flush=True)


def add_test_genome(galaxy: Galaxy, folder: Path) -> None:
    """The table and its .loc file exist only if the installation made them from the samples."""
    table = folder / "tool-data" / "shed" / "fasta_indexes.loc"
    if not table.exists():
        raise SystemExit("The installation did not make fasta_indexes.loc from its sample.")
    data = TOOL_FOLDER / "test-data"
    row = (data / "fasta_indexes.loc").read_text().replace("${__HERE__}", str(data))
    table.write_text(table.read_text() + row)
    galaxy.api.tool_data.reload_data_table("fasta_indexes")
