"""The report of the generated canton with its nine scenarios: its size, and the time to write and to open it."""

import shutil
import time
from pathlib import Path

from harness import OUT, ROOT, Row, in_fresh_process, main, measured
from playwright.sync_api import Page, sync_playwright

from heatshift.pipeline.in_process import InProcessRun

PAPER = ROOT / "config" / "papers" / "gas_transition.yaml"
# The gas transition's benchmark `paper` solves the same scenarios here, and they are reused.
FOLDER = OUT / "gas_transition_paper"
FILES = ("report.html", "plan.gpkg", "results.xlsx")
_PAINTED = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"


def _solve() -> None:
    run = InProcessRun(PAPER, FOLDER)
    for file in run.plan.report.files.values():
        run.run(run.plan.jobs[file], again=False)


def _seconds_until_drawn(page: Page, start: float) -> float:
    page.wait_for_selector("#map[aria-busy=false]", state="attached")
    page.evaluate(_PAINTED)
    return round(time.perf_counter() - start, 2)


def opening_times(report: Path) -> Row:
    """Until the map is painted: after opening the file, after a move of the slider, and after a change of scenario."""
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        start = time.perf_counter()
        page.goto(report.as_uri())
        times = {"open_s": _seconds_until_drawn(page, start)}
        page.locator("#map-canvas").scroll_into_view_if_needed()
        start = time.perf_counter()
        page.get_by_label("Period").press("End")
        times["slider_s"] = _seconds_until_drawn(page, start)
        start = time.perf_counter()
        page.get_by_label("Scenario", exact=True).select_option(index=2)
        return times | {"scenario_s": _seconds_until_drawn(page, start)}


def canton(_: Path) -> None:
    in_fresh_process(_solve)
    run = InProcessRun(PAPER, FOLDER)
    with measured("report/canton, writing") as row:
        report = run.run(run.plan.report)
        row |= {f"{name}_mb": round(report.with_name(name).stat().st_size / 1e6, 1) for name in FILES}
    with measured("report/canton, opening") as row:
        row |= opening_times(report)


if __name__ == "__main__":
    main({"canton": canton})
