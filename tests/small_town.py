"""A three-house town for tests of the workflow, and the command as a user calls it."""

import json
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import shapely
import yaml

from heatshift.examples.weather import write_weather

ROOT = Path(__file__).resolve().parents[1]
X, Y = 500_000, 5_400_000

CONFIG = {
    "name": "town",
    "inputs": {
        "buildings": {"path": "buildings.csv", "crs": "EPSG:25832"},
        "gas_pipes": "pipes.shp",
        "gas_stations": {"path": "stations.csv", "crs": "EPSG:25832"},
        "weather": "weather.dat",
    },
    "typical_days": {"days": 3, "steps_per_day": 4},
    "studies": {"gas_transition": {"years": [2025, 2035]}},
    "scenarios": {"cheap_gas": {"prices": {"gas_per_kwh": 0.03}}},
}


def write_town(folder, **changes):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "buildings.csv").write_text(
        "id,x,y,use,year_built,heat_kwh,peak_kw,heating,heating_year\n"
        f"a,{X + 60},{Y + 8},multi_family,1960,200000,100,gas,1990\n"
        f"b,{X + 8},{Y + 300},single_family,1975,30000,15,gas,2012\n"
        f"c,{X + 30},{Y - 8},commercial,1990,90000,50,oil,2010\n"
    )
    (folder / "stations.csv").write_text(f"id,kind,pressure_bar,x,y\nfeed,feed,0.05,{X},{Y}\n")
    write_pipes(folder)
    write_weather(folder / "weather.dat")
    return write_config(folder, **changes)


def write_pipes(folder, year=1990):
    lines = [shapely.LineString([(X, Y), end]) for end in ((X + 60, Y), (X, Y + 300))]
    pipes = gpd.GeoDataFrame({"id": ["east", "north"], "year": year, "diameter": 100}, geometry=lines, crs=25832)
    pipes.to_file(folder / "pipes.shp")


def write_config(folder, **changes):
    (folder / "config.yaml").write_text(yaml.safe_dump(CONFIG | changes, allow_unicode=True), encoding="utf-8")
    return folder / "config.yaml"


def command(*words):
    return [sys.executable, "-m", "heatshift", *map(str, words)]


def heatshift(*words, **options):
    return subprocess.run(command(*words), capture_output=True, text=True, check=False, **options)


def summary(out, scenario="base", name="town"):
    return json.loads((out / "results" / name / "gas_transition" / scenario / "summary.json").read_text())
