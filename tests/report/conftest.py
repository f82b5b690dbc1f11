"""One Chromium page for all tests of the report. Each test also fails on a console message, a dialog or a request."""

import shutil

import pytest

from xlinkflow.report.page import write_report
from xlinkflow.study.sections.outputs import Report

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
SOFTWARE_WEBGL = ["--disable-gpu-compositing", "--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
NO_BACKGROUND_TRAFFIC = [
    *("--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND"),
]


@pytest.fixture(scope="session")
def watched_page():
    if not CHROMIUM:
        pytest.skip("needs Chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=SOFTWARE_WEBGL + NO_BACKGROUND_TRAFFIC)
        page, problems = browser.new_page(viewport={"width": 1280, "height": 720}, offline=True), []
        # The software renderer remarks on its own speed.
        page.on("console", lambda message: "GPU stall" in message.text or problems.append(message.text))
        page.on("pageerror", problems.append)
        page.on("dialog", problems.append)
        page.on("request", lambda request: request.is_navigation_request() or problems.append(request.url))
        page.set_default_timeout(120_000)
        yield page, problems


@pytest.fixture
def open_page(watched_page):
    page, problems = watched_page
    problems.clear()

    def open_page(path):
        page.goto(path.as_uri())
        page.wait_for_selector("#loading", state="detached")
        return page

    yield open_page
    assert problems == []


@pytest.fixture
def open_report(open_page, tmp_path):
    def open_report(analysis, **settings):
        write_report(analysis, Report(**settings), tmp_path / "report.html")
        return open_page(tmp_path / "report.html")

    return open_report
