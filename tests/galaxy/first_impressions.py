"""What a new user meets, and planemo does not look at: imported workflows, preselected datasets, and names."""

from pathlib import Path

from galaxy_server import Galaxy
from history import History, import_workflow, require
from layout import CROSS, TEST_DATA, TOOL_FOLDER, WORKFLOWS


def check(galaxy: Galaxy) -> None:
    check_imports(galaxy, WORKFLOWS)
    history = History(galaxy, "First impressions")
    _check_what_compare_preselects(history, _call_with_a_wrong_reference(history))
    _check_no_window(history)
    _check_one_library(history)
    print("Imports, names and preselected datasets are right.", flush=True)


def check_imports(galaxy: Galaxy, workflows: list[Path]) -> None:
    for path in workflows:
        url = f"{galaxy.url}/api/workflows/{import_workflow(galaxy.api, path)}/download"
        styles = {"style": "run", "history_id": History(galaxy, path.name).id}, {"style": "editor"}
        run, editor = (galaxy.api.make_get_request(url, params=style).json() for style in styles)
        messages = run["has_upgrade_messages"] or run["step_version_changes"]
        require(not messages, f"{path.name} cannot be run as it is imported: {editor['upgrade_messages']}")
        places = {(step["position"]["left"], step["position"]["top"]) for step in editor["steps"].values()}
        require(len(places) == len(editor["steps"]), f"The steps of {path.name} lie on top of each other.")


def _call_with_a_wrong_reference(history: History) -> str:
    """Returns the VCF."""
    wrong = (TEST_DATA / "ref.fa").read_text().translate(str.maketrans("ACGT", "CATG"))
    pasted = history.api.tools.paste_content(wrong, history.id, file_name="other assembly", file_type="fasta")
    inputs = {
        "Pools": history.collect("Pools", {"north": TEST_DATA / "pool1.bam"}),
        "Reference genome": {"src": "hda", "id": history.ended(pasted["outputs"][0]["id"])["id"]},
        "Individuals in each pool": 10,
    }
    outputs = history.run_workflow(TOOL_FOLDER / "workflow" / "pooled_variants.gxwf.yml", inputs)
    names = {history.ended(dataset)["name"] for dataset in outputs.values()}
    is_flagged = len(names) == 3 and all(name.startswith("WARNING") and "ebcore on" in name for name in names)
    require(is_flagged, f"With a wrong reference, the outputs are called {names}.")
    require("##reference=other%20assembly\n" in history.text_of(outputs["Variants"]), "The reference is not named.")
    return outputs["Variants"]


def _check_what_compare_preselects(history: History, vcf: str) -> None:
    chosen = history.api.tools.build("ebcore_compare", history_id=history.id)["state_inputs"]["counts"]["values"][0]
    require(chosen["id"] == vcf, f"compare preselects {history.ended(chosen['id'])['name']}.")


def _check_no_window(history: History) -> None:
    groups = {
        f"{which} group": history.collect(bulk, {bulk: CROSS / f"{bulk}1.bam"})
        for which, bulk in (("First", "short"), ("Second", "tall"))
    }
    inputs = groups | {"Reference genome": history.upload(CROSS / "ref.fa"), "Individuals in each pool": 50}
    outputs = history.run_workflow(TOOL_FOLDER / "workflow" / "pool_comparison.gxwf.yml", inputs)
    require("Peaks" not in outputs and history.ended(outputs["Differences"])["state"] == "ok", "A window is needed.")


def _check_one_library(history: History) -> None:
    inputs = {
        "Libraries": history.collect("Libraries", {"a": TEST_DATA / "library1.bam"}),
        "Reference genome": history.upload(TEST_DATA / "virus.fa"),
        "Primers": history.upload(TEST_DATA / "primers.bed", file_type="bed"),
    }
    outputs = history.run_workflow(TOOL_FOLDER / "workflow" / "amplicon_replicates.gxwf.yml", inputs)
    job = history.api.jobs.show_job(history.ended(outputs["Variants"])["creating_job"], full_details=True)
    said = job["tool_stderr"]
    require(said.startswith('ebcore: error: there is only one library, a, and "Replicate libraries"'), said)
