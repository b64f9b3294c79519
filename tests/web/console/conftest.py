import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from gateway.testkit import Bench
from gateway.testkit.demo.year import believable_year
from gateway.web.console import sign_in_link
from tests.web.console.client import OPERATORS, REQUEST, Client


@pytest.fixture(scope="package")
def year():
    """Shared, so no test may change it."""
    with believable_year(changes={"operators": OPERATORS}) as bench:
        yield bench


@pytest.fixture(scope="package")
def reader(year):
    with Client(year, "desk") as client:
        yield client


@pytest.fixture
def empty():
    with Bench(changes={"operators": OPERATORS}) as bench:
        yield bench


@pytest.fixture
def bench(empty):
    """With the sample request, waiting for pre-booking."""
    empty.send(REQUEST)
    return empty


@pytest.fixture(scope="module")
def chromium():
    # By module, because Playwright keeps an event loop running in this thread for as long as it is open.
    with sync_playwright() as playwright:
        found = shutil.which("chromium") or shutil.which("chromium-browser") or playwright.chromium.executable_path
        if not Path(found).exists():
            reason = "No Chromium was found. Install your system's, or run `playwright install chromium`."
            pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
        yield playwright.chromium.launch(executable_path=found)


@pytest.fixture
def visit(chromium):
    """Opens a page. A script's error, a breach of the content policy or a call to another host fails the test."""
    contexts, faults = [], []

    def open_page(served, path="/", operator="desk", **options):
        contexts.append(chromium.new_context(base_url=served.url, **options))
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: faults.append(error.message))
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        page.on("request", lambda sent: sent.url.startswith((served.url, "data:")) or faults.append(sent.url))
        if operator:
            page.request.get(sign_in_link(served.gateway, served.url, operator), max_redirects=0)
        page.goto(path)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []
