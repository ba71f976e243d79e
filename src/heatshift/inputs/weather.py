"""A year of weather."""

from pathlib import Path

import pandas as pd

from heatshift.config.inputs import InputFile


def read_weather(spec: InputFile) -> pd.DataFrame:
    lines = Path(spec.path).read_text(encoding="latin-1").splitlines()
    if lines[0].startswith("LOCATION"):
        rows = pd.DataFrame([line.split(",") for line in lines[8:]])
        temperature, sun = rows[6].astype(float), rows[13].astype(float)
    elif marks := [number for number, line in enumerate(lines) if line.startswith("***")]:
        rows = pd.DataFrame([line.split() for line in lines[marks[0] + 1 :]], columns=lines[marks[0] - 1].split())
        temperature, sun = rows["t"].astype(float), rows["B"].astype(float) + rows["D"].astype(float)
    else:
        rows = pd.read_csv(spec.path)
        temperature, sun = rows.temperature_c, rows.ghi_w_m2
    time = pd.date_range("2025-01-01", periods=8760, freq="h")
    return pd.DataFrame({"time": time, "temperature_c": temperature[:8760], "ghi_w_m2": sun[:8760]})
