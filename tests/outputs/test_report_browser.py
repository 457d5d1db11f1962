"""The HTML report in a real browser: make test-browser."""

import shutil
from pathlib import Path

import pytest

import ebcore

DATA = Path(__file__).parents[2] / "test-data"
NAMES = ["<img src=x onerror=alert(1)>", "</svg>$\"'", "池一"]
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.mark.browser
def test_report_opens_with_no_error_and_no_request(tmp_path):
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "this test needs chromium on PATH"
    path = tmp_path / "report.html"
    calls = ebcore.call_files(
        sorted(DATA.glob("pool?.bam")), reference=DATA / "ref.fa", haploids=20, pool_names=NAMES, report=path
    )
    requests, errors = [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        page = browser.new_page(offline=True)
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: errors.append(message.text))  # what the page's policy blocks shows here
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(path.as_uri())

        assert page.inner_text(".headline").startswith(f"{len(calls)} variants were called")
        assert page.locator("#pools td:nth-child(2)").all_inner_texts() == NAMES
        assert page.locator("img, script").count() == 0
        boxes = [chart.bounding_box() for chart in page.locator("svg").all()]
        assert len(boxes) == 12
        assert all(box["width"] > 250 and box["height"] > 150 for box in boxes)
        page.click("nav >> text=Settings")
        assert page.evaluate("scrollY") > 0
        page.set_viewport_size({"width": 390, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        browser.close()
    assert (requests, errors) == ([path.as_uri()], [])
