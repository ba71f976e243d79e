"""What prepared networks share: their files, and their layer of things to look at."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Self

import geopandas as gpd
import pandas as pd
import pyarrow.parquet
import shapely

from heatshift import notes

LISTED = 5


@dataclass(frozen=True, eq=False)
class Tables:
    """Frames that are stored together, a Parquet file each."""

    def write(self, folder: Path | str) -> None:
        Path(folder).mkdir(parents=True, exist_ok=True)
        for field in fields(self):
            getattr(self, field.name).to_parquet(Path(folder) / f"{field.name}.parquet")

    @classmethod
    def read(cls, folder: Path | str) -> Self:
        return cls(**{field.name: _read_table(Path(folder) / f"{field.name}.parquet") for field in fields(cls)})


def _read_table(path: Path) -> pd.DataFrame:
    has_geometry = b"geo" in (pyarrow.parquet.read_schema(path).metadata or {})
    return gpd.read_parquet(path) if has_geometry else pd.read_parquet(path)


def issue_rows(kind: str, rows: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Rows for an `issues` layer: kind, id, a point on the thing as x and y, and its geometry."""
    points = gpd.GeoSeries(shapely.point_on_surface(rows.geometry.to_numpy()))
    columns = {"kind": kind, "id": rows["id"].to_numpy(object), "x": points.x, "y": points.y}
    return gpd.GeoDataFrame(columns, geometry=rows.geometry.to_numpy(), crs=rows.crs)


@dataclass(frozen=True)
class Finding:
    """Rows that the user should look at. `text` says what they are, and is followed by a list of them."""

    kind: str
    rows: gpd.GeoDataFrame
    text: str
    is_warning: bool = True


def report_issues(*findings: Finding) -> gpd.GeoDataFrame:
    """Tell the user of each finding, and give all of them as one layer."""
    parts = [issue_rows(finding.kind, finding.rows) for finding in findings]
    for finding, rows in zip(findings, parts, strict=True):
        if not rows.empty:
            say = notes.warn if finding.is_warning else notes.understood
            say(f"{finding.text} ({rows['id'].nunique():,}): {listing(rows)}.")
    return pd.concat(parts).sort_values(["kind", "id", "x", "y"], ignore_index=True)


def as_points(rows: pd.DataFrame, crs: object) -> gpd.GeoDataFrame:
    """Buildings, reduced to their id and their point."""
    return gpd.GeoDataFrame({"id": rows["id"]}, geometry=shapely.points(rows[["x", "y"]].to_numpy()), crs=crs)


def listing(issues: pd.DataFrame) -> str:
    """The first few issues with their coordinates, for a message."""
    named = issues.sort_values(["id", "x", "y"]).drop_duplicates("id")
    shown = ", ".join(f"{row.id} at ({row.x:.0f}, {row.y:.0f})" for row in named.head(LISTED).itertuples())
    return shown + (f" and {len(named) - LISTED:,} more in the issues layer" if len(named) > LISTED else "")
