"""Clean files to frames."""

import geopandas as gpd
import numpy as np
import pandas as pd

from heatshift.config.inputs import InputFile


def load(spec: InputFile, numbers: str, texts: str, crs: object = None) -> gpd.GeoDataFrame:
    names = {theirs: ours for ours, theirs in spec.columns.items()}
    if spec.path.endswith(".csv"):
        frame = pd.read_csv(spec.path, dtype={"id": str}).rename(columns=names)
        shapes = gpd.GeoSeries.from_wkt(frame.geometry) if "geometry" in frame else gpd.points_from_xy(frame.x, frame.y)
        frame = gpd.GeoDataFrame(frame, geometry=shapes, crs=spec.crs)
    else:
        frame = gpd.read_file(spec.path, layer=spec.layer).rename(columns=names)
    frame["id"] = frame["id"].astype(str) if "id" in frame else frame.index.astype(str)
    frame["assumed"] = frame["assumed"].fillna("") if "assumed" in frame else ""
    for name in numbers.split():
        frame[name] = frame[name].astype(float) if name in frame else np.nan
    for name in texts.split():
        frame[name] = frame.get(name, None)
    frame = frame[["id", *numbers.split(), *texts.split(), "assumed", "geometry"]]
    return frame.to_crs(crs) if crs is not None else frame
