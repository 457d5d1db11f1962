"""Fills in each tool's form in Chromium, runs it, and opens each output, with a screenshot of every step.

It also runs a workflow as it is imported.
"""

import shutil
from pathlib import Path
from typing import Any

from galaxy_server import Galaxy
from history import History, import_workflow
from layout import COMPARE_TOOL, DIVERSITY_TOOL, RESULTS, TEST_DATA, TOOL, TOOL_FOLDER
from playwright.sync_api import Error, Locator, Page, Route, expect, sync_playwright
from processes import wait_until

TIMEOUT = 180_000  # milliseconds
# What each output must show on the page. The PDF is drawn by the browser's own viewer, and has no text to find.
SHOWN = {"vcf": "##fileformat=VCF", "table": "frequency_low", "summary": "ebcore_version", "sync": ":0:0"}
SHOWN |= {"compare_table": "difference_low", "compare_peaks": "summit_from_start", "workflow_table": "tajima_d"}


def find_chromium() -> str:
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        raise SystemExit("This check needs Chromium on PATH.")
    return path


def drive(galaxy: Galaxy, chromium: str, data: Path, individuals: int) -> None:
    def keep_local(route: Route) -> None:
        url = route.request.url
        is_remote = url.startswith("http") and not url.startswith(f"{galaxy.url}/")
        if is_remote or "/citations" in url:  # for citations, the server would ask doi.org
            route.abort()
        else:
            route.continue_()

    pools = sorted(data.glob("*.bam"))
    history = _upload(galaxy, pools, data / "ref.fa")
    expect.set_options(timeout=TIMEOUT)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 1400, "height": 1150})
        page.set_default_timeout(TIMEOUT)
        page.route("**/*", keep_local)
        try:
            page.goto(galaxy.url)
            page.request.get(f"{galaxy.url}/history/set_as_current?id={history}")
            _fill_in_and_run(page, galaxy, [pool.stem for pool in pools], individuals)
            outputs = _outputs(galaxy, history, TOOL)
            for name, output in outputs.items():
                _open(page, name, output["id"])
            _compare(page, galaxy, history)
            _look_at_the_other_forms(page, galaxy)
            _run_a_workflow(page, galaxy)
        except Exception:
            page.screenshot(path=RESULTS / "failure.png")
            raise
    vcf = galaxy.api.datasets.download_dataset(outputs["vcf"]["id"]).decode()
    _check_calls(vcf, (data / "truth.vcf").read_text(), [f"{pool.stem}_run_1" for pool in pools], individuals)
    print(f"The screenshots are in {RESULTS}")


def _upload(galaxy: Galaxy, pools: list[Path], reference: Path) -> str:
    api = galaxy.api
    history = api.histories.create_history("Pooled sequencing")["id"]
    api.tools.upload_file(str(reference), history)
    for pool in pools:  # Galaxy spells '#' as __pd__, which must not reach the pools' names
        api.tools.upload_file(str(pool), history, file_name=f"{pool.stem}, run #1")
    for dataset in api.histories.show_history(history, contents=True):
        api.datasets.wait_for_dataset(dataset["id"], maxwait=600)
    return history


def _field(page: Page, name: str) -> Locator:
    return page.locator(f'[id="form-element-{name}"]')


def _fill_in_and_run(page: Page, galaxy: Galaxy, pools: list[str], individuals: int) -> None:
    page.goto(f"{galaxy.url}/?tool_id={TOOL.stem}")
    chooser = _field(page, "data|pools")
    expect(_field(page, "data|reference|fasta")).to_contain_text("ref.fa")
    chooser.locator(".multiselect__tag-icon").click()  # Galaxy has chosen the newest dataset
    for pool in pools:
        page.keyboard.press("Escape")
        chooser.locator(".multiselect__select").click()
        chooser.locator(".multiselect__option", has_text=f"{pool},").click()
    page.keyboard.press("Escape")
    size = _field(page, "data|size|individuals")
    page.wait_for_timeout(10_000)  # a late reply about the pools would mark the size as missing again
    size.locator("input").first.fill(str(individuals))
    page.keyboard.press("Tab")
    expect(page.locator(".content-title", has_text="ref.fa")).to_be_visible()
    page.screenshot(path=RESULTS / "form.png")
    for name in ("summary", "sync"):
        _field(page, f"results|{name}").locator("label").last.click()
    page.locator("#execute").first.click()
    expect(page.get_by_text("successfully added")).to_be_visible()


def _compare(page: Page, galaxy: Galaxy, history: str) -> None:
    upload = galaxy.api.tools.upload_file(str(TEST_DATA / "cross.vcf"), history)
    galaxy.api.datasets.wait_for_dataset(upload["outputs"][0]["id"], maxwait=600)
    page.goto(f"{galaxy.url}/?tool_id={COMPARE_TOOL.stem}")
    expect(_field(page, "counts")).to_contain_text("cross.vcf")
    typed = {"first_name": "short", "first": "short1.bam, short2.bam", "second_name": "tall", "second": "tall1, tall2"}
    _choose(page, "groups|also|test", "Windows")
    for name, text in (typed | {"also|width": "400"}).items():
        _field(page, f"groups|{name}").locator("input").first.fill(text)
        page.keyboard.press("Tab")
    page.wait_for_timeout(2000)
    page.screenshot(path=RESULTS / "compare_form.png")
    page.locator("#execute").first.click()
    expect(page.get_by_text("successfully added")).to_be_visible()
    outputs = _outputs(galaxy, history, COMPARE_TOOL)
    for name, output in outputs.items():
        _open(page, f"compare_{name}", output["id"])
    if not galaxy.api.datasets.download_dataset(outputs["peaks"]["id"]).startswith(b"chr2\t"):
        raise SystemExit("The comparison did not find the locus on chr2.")


def _choose(page: Page, name: str, option: str) -> None:
    _field(page, name).locator(".multiselect__select").click()
    _field(page, name).locator(".multiselect__option", has_text=option).click()


def _look_at_the_other_forms(page: Page, galaxy: Galaxy) -> None:
    page.goto(f"{galaxy.url}/?tool_id={COMPARE_TOOL.stem}")
    _choose(page, "groups|source", "A gradient")
    expect(_field(page, "groups|covariate")).to_be_visible()
    for name in ("groups|first", "groups|baseline", "window", "null"):
        expect(_field(page, name)).to_be_hidden()
    page.screenshot(path=RESULTS / "gradient_form.png")
    page.goto(f"{galaxy.url}/?tool_id={DIVERSITY_TOOL.stem}")
    expect(_field(page, "measure|window")).to_be_visible()
    page.screenshot(path=RESULTS / "diversity_form.png")


def _run_a_workflow(page: Page, galaxy: Galaxy) -> None:
    history = History(galaxy, "A workflow")
    history.collect("Pools", {"north": TEST_DATA / "pool1.bam", "south": TEST_DATA / "pool2.bam"})
    history.upload(TEST_DATA / "ref.fa")
    workflow = import_workflow(galaxy.api, TOOL_FOLDER / "workflow" / "pool_diversity.gxwf.yml")
    page.request.get(f"{galaxy.url}/history/set_as_current?id={history.id}")
    page.goto(f"{galaxy.url}/workflows/run?id={workflow}")
    page.locator(".ui-form-element", has_text="Individuals in each pool").locator("input").first.fill("10")
    page.keyboard.press("Tab")
    page.wait_for_timeout(2000)
    page.screenshot(path=RESULTS / "workflow_form.png")
    page.locator("#run-workflow").click()
    _open(page, "workflow_table", _outputs(galaxy, history.id, DIVERSITY_TOOL)["table"]["id"])


def _outputs(galaxy: Galaxy, history: str, tool: Path) -> dict[str, Any]:
    jobs = galaxy.api.jobs
    wait_until(lambda: jobs.get_jobs(history_id=history, tool_id=tool.stem), "the job")
    return jobs.wait_for_job(jobs.get_jobs(history_id=history, tool_id=tool.stem)[0]["id"], maxwait=600)["outputs"]


def _open(page: Page, name: str, dataset: str) -> None:
    item = page.locator(f'#dataset-{dataset}[data-state="ok"]')
    item.locator(".content-title").click()
    item.locator(".display-btn").click()
    if name in SHOWN:
        wait_until(lambda: _previews(page, SHOWN[name]), f"the preview of the {name}")
    page.wait_for_timeout(5000)  # nothing tells when a preview has been drawn
    page.screenshot(path=RESULTS / f"{name}.png")
    item.locator(".content-title").click()


def _previews(page: Page, text: str) -> bool:
    """Only the middle panel counts, since the history has a peek at each dataset too."""
    places = [page.locator("#center"), *page.frames[1:]]
    try:
        return any(place.get_by_text(text).count() for place in places)
    except Error:  # the last preview's frame went away just now
        return False


def _check_calls(vcf: str, truth: str, pools: list[str], individuals: int) -> None:
    def snvs(text: str) -> set[tuple[str, ...]]:
        rows = (line.split("\t") for line in text.splitlines() if not line.startswith("#"))
        return {(*row[:2], alt) for row in rows for alt in row[4].split(",") if len(row[3]) == len(alt) == 1}

    names = next(line for line in vcf.splitlines() if line.startswith("#CHROM")).split("\t")[9:]
    if sorted(names) != pools or f"##ebcoreHaploids={','.join([str(2 * individuals)] * len(pools))}\n" not in vcf:
        raise SystemExit(f"The VCF does not have the pools and sizes of the form. Its pools are {names}.")
    called, true = snvs(vcf), snvs(truth)
    print(f"{len(called & true)} of {len(true)} true SNVs were called, and {len(called - true)} others.")
    if len(called & true) < max(0.6 * len(true), 0.8 * len(called)):
        raise SystemExit("The calls are too far from the truth.")
