"""Write the three files that end a run."""

from html import escape
from pathlib import Path

import geopandas as gpd
import pandas as pd

from heatshift.files import atomic
from heatshift.notes import Note
from heatshift.studies.case import Case
from heatshift.studies.result import StoredResult


def write_report(
    folder: Path,
    case: Case,
    results: dict[str, dict[str, StoredResult]],
    comparisons: dict[str, Path],
    notes: list[Note],
    failures: dict[str, str],
) -> None:
    keys = ("study", "scenario", "status", "objective", "bound", "gap", "co2_t")
    summaries = [result.summary for scenarios in results.values() for result in scenarios.values()]
    table = pd.DataFrame([{key: summary[key] for key in keys} for summary in summaries], columns=list(keys))
    with atomic(folder / "results.xlsx") as file:
        table.to_excel(file, index=False)
    with atomic(folder / "plan.gpkg") as file:
        gpd.GeoDataFrame({"id": []}, geometry=[], crs=4326).to_file(file, layer="buildings", driver="GPKG")
    failed = "".join(f"<p>{escape(label)}: {escape(message)}</p>" for label, message in failures.items())
    with atomic(folder / "report.html") as file:
        file.write_text(f"<!doctype html><meta charset=utf-8>{failed}{table.to_html()}", encoding="utf-8")
