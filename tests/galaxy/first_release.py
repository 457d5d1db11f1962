"""Runs the workflow that users saved with the first release, on a Galaxy that has only the present tool."""

import re
from pathlib import Path

import yaml
from galaxy_server import Galaxy
from layout import TOOL_FOLDER
from processes import wait_until

# The planted frequencies of make_data.py are 0.5 and 0.2.
EXPECTED = (
    r"chr1\t250\tT\tC(\t\S+){3}\tnorth(\t\d+){3}\t0\.[45]",
    r"chr1\t250\tT\tC(\t\S+){3}\tsouth(\t\d+){3}\t0\.[12]",
)


def check(galaxy: Galaxy, workflow: Path) -> None:
    api, data = galaxy.api, TOOL_FOLDER / "test-data"
    history = api.histories.create_history("First release")["id"]

    def upload(name: str) -> dict[str, str]:
        dataset = api.tools.upload_file(str(data / name), history)["outputs"][0]["id"]
        return {"src": "hda", "id": api.datasets.wait_for_dataset(dataset, maxwait=600)["id"]}

    elements = [{"name": name, **upload(f"pool{number}.bam")} for number, name in enumerate(("north", "south"), 1)]
    pools = api.histories.create_dataset_collection(
        history, {"name": "Pools", "collection_type": "list", "element_identifiers": elements}
    )
    inputs = {"Pools": {"src": "hdca", "id": pools["id"]}, "Reference genome": upload("ref.fa")}
    # The last two arguments are what Galaxy's own form sends, when it has a newer tool than a workflow names.
    invocation = api.workflows.invoke_workflow(
        api.workflows.import_workflow_dict(yaml.safe_load(workflow.read_text()))["id"],
        inputs=inputs | {"Individuals in each pool": 10},
        inputs_by="name",
        history_id=history,
        allow_tool_state_corrections=True,
        require_exact_tool_versions=False,
    )["id"]
    wait_until(lambda: len(api.invocations.show_invocation(invocation)["outputs"]) == 3, "the outputs of the workflow")
    outputs = api.invocations.show_invocation(invocation)["outputs"]
    contents = {name: api.datasets.download_dataset(output["id"], maxwait=600) for name, output in outputs.items()}
    is_whole = b"##ebcoreHaploids=20,20\n" in contents["Variants"] and contents["Report"].startswith(b"%PDF")
    if not is_whole or not all(re.search(row, contents["Frequencies"].decode()) for row in EXPECTED):
        raise SystemExit(f"{workflow.name} ran, but did not give the planted frequencies.")
    print(f"{workflow.name} gave the planted frequencies.", flush=True)
