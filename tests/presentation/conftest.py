import json
import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright
from typer.testing import CliRunner

from bivsurv_opt.presentation.command.app import app

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
NO_CALLS_HOME = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    executable = next(filter(None, map(shutil.which, BROWSERS)), None)
    if executable is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=NO_CALLS_HOME)


@pytest.fixture
def visit(browser):
    """Open a file, and afterwards check that it logged nothing and fetched nothing else."""
    page, faults, requests = browser.new_page(offline=True), [], []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: requests.append(request.url))

    def open_page(path):
        page.goto(Path(path).resolve().as_uri())
        assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")
        return page

    yield open_page
    assert not faults and [url for url in requests if not url.startswith("data:")] == [page.url]
    page.close()


@pytest.fixture
def bivsurv(tmp_path, monkeypatch):
    """Run the command in an empty folder, with `data` in data.csv, and check its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(line, *words, data=None, status=0):
        if data is not None:
            Path("data.csv").write_text(data, encoding="utf-8")
        result = CliRunner().invoke(app, [*line.split(), *words], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run


@pytest.fixture
def record(bivsurv):
    """Run the command with --json, and parse what it prints strictly."""

    def run(line, *words, **options):
        printed = bivsurv(line, *words, "--json", **options).stdout
        return json.loads(printed, parse_constant=pytest.fail)

    return run


CUT_OFF = """() => [...document.querySelectorAll("html, body, body *")].filter((each) => {
    const [box, room] = [each, each.closest(".table") ?? document.documentElement].map(
        (element) => element.getBoundingClientRect());
    return box.width && (box.right > room.right + 1 || box.left < -1
        || (each.clientWidth && each.scrollWidth > each.clientWidth + 1));
}).map((each) => each.outerHTML.slice(0, 80))"""


@pytest.fixture
def cut_off():
    """By the window's width, the elements that spill out of it, their room or their own box."""

    def measure(page):
        found = {}
        for width in (1400, 1100, 1024, 900, 768, 640, 540, 414, 320):
            page.set_viewport_size({"width": width, "height": 800})
            if spilled := page.evaluate(CUT_OFF):
                found[width] = spilled
        return found

    return measure
