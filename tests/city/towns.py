"""Small towns for the city's tests."""

import pandas as pd

from heatshift.config.merge import merge
from heatshift.examples.weather import write_weather
from heatshift.pipeline.in_process import InProcessRun

TWO_DAYS = {"method": "kmedoids", "days": 2, "steps_per_day": 4, "extreme_period": "hour"}


def write_town(folder):
    """Three zones from dense to scattered, with flats and cooled mixed buildings."""
    rows = [
        {
            "id": f"{zone}{number}",
            "zone": zone,
            "x": 500_000 + 3000 * place + spacing_m * (number % 3),
            "y": 5_400_000 + spacing_m * (number // 3),
            "use": "mixed" if number < mixed else "multi_family",
            "year_built": 1960,
            "floors": 4,
            "footprint_m2": 400 + 50 * place,
        }
        for place, (zone, spacing_m, mixed) in enumerate((("dense", 20, 4), ("middle", 60, 2), ("wide", 200, 0)))
        for number in range(9)
    ]
    pd.DataFrame(rows).to_csv(folder / "buildings.csv", index=False)
    write_weather(folder / "weather.dat")


def town_run(folder, city=None, **changes):
    if not (folder / "buildings.csv").exists():
        write_town(folder)
    config = {
        "name": "town",
        "inputs": {"buildings": {"path": "buildings.csv", "crs": "EPSG:25832"}, "weather": "weather.dat"},
        "studies": {"city": merge({"points": 5, "pool": {"budgets": 3}}, city or {})},
    }
    return InProcessRun(merge(config, changes), folder)
