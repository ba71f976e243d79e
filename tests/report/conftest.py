import shutil
from types import SimpleNamespace

import pytest
from report.reports import made_up_report, solved_report

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="session")
def solved(tmp_path_factory):
    """The results folder of a town that was really solved, with awkward ids and coordinates in degrees."""
    return solved_report(tmp_path_factory.mktemp("solved"))


@pytest.fixture(scope="session")
def made_up(tmp_path_factory):
    """The results folder of plans that were written down, with every kind of layer."""
    return made_up_report(tmp_path_factory.mktemp("made_up"))


@pytest.fixture(scope="session")
def browser():
    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    if program is None:
        pytest.skip("no Chromium on the PATH, so the report is not tested in a browser")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def visit(browser):
    """Opens a report. Every request is caught here and never leaves; any request or console error fails the test."""
    context = browser.new_context(viewport={"width": 1366, "height": 768})
    context.set_default_timeout(60_000)
    seen = SimpleNamespace(requests=[], errors=[], answer=None)

    def catch(route):
        seen.requests.append(route.request.url)
        route.fulfill(path=seen.answer) if seen.answer else route.abort()

    def open_report(folder):
        page, address = context.new_page(), (folder / "report.html").as_uri()
        page.route(lambda url: url != address, catch)
        page.on("console", lambda message: message.type in ("error", "warning") and seen.errors.append(message.text))
        page.on("pageerror", lambda error: seen.errors.append(str(error)))
        page.on("dialog", lambda dialog: (seen.errors.append(dialog.message), dialog.dismiss()))
        page.goto(address)
        if page.locator("#map").count():
            page.wait_for_selector("#map[aria-busy=false]")
        return page

    open_report.seen = seen
    yield open_report
    context.close()
    assert seen.errors == []
    assert seen.requests == []
