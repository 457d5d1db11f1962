"""A history on the server, with what the checks do in one."""

from pathlib import Path
from typing import Any

import yaml
from galaxy_server import Galaxy
from processes import wait_until

Item = dict[str, str]
_ENDED = ("ok", "error")


class History:
    def __init__(self, galaxy: Galaxy, name: str) -> None:
        self.api = galaxy.api
        self.id = self.api.histories.create_history(name)["id"]

    def upload(self, path: Path, **options: str) -> Item:
        dataset = self.api.tools.upload_file(str(path), self.id, **options)["outputs"][0]["id"]
        return {"src": "hda", "id": self.ended(dataset)["id"]}

    def collect(self, name: str, paths: dict[str, Path]) -> Item:
        elements = [{"name": element, **self.upload(path)} for element, path in paths.items()]
        description = {"name": name, "collection_type": "list", "element_identifiers": elements}
        return {"src": "hdca", "id": self.api.histories.create_dataset_collection(self.id, description)["id"]}

    def ended(self, dataset: str) -> dict[str, Any]:
        wait_until(lambda: self.api.datasets.show_dataset(dataset)["state"] in _ENDED, "a dataset")
        return self.api.datasets.show_dataset(dataset)

    def text_of(self, dataset: str) -> str:
        self.ended(dataset)
        return self.api.datasets.download_dataset(dataset).decode(errors="replace")

    def run_workflow(self, path: Path, inputs: dict[str, Any]) -> dict[str, str]:
        """The datasets of its outputs, by their labels."""
        # The last two arguments are what Galaxy's own form sends, when it has a newer tool than a workflow names.
        invocation = self.api.workflows.invoke_workflow(
            import_workflow(self.api, path),
            inputs=inputs,
            inputs_by="name",
            history_id=self.id,
            allow_tool_state_corrections=True,
            require_exact_tool_versions=False,
        )["id"]

        def show() -> dict[str, Any]:
            return self.api.invocations.show_invocation(invocation)

        wait_until(lambda: show()["state"] not in ("new", "ready"), f"the steps of {path.name}")
        return {label: output["id"] for label, output in show()["outputs"].items()}


def import_workflow(api: Any, path: Path) -> str:
    return api.workflows.import_workflow_dict(yaml.safe_load(path.read_text()))["id"]


def require(holds: object, failure: str) -> None:
    if not holds:
        raise SystemExit(failure)
