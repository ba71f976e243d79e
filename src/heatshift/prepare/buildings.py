"""Fill in what the building data lacks, and record each estimate. Given values always win."""

import zlib

import geopandas as gpd
import numpy as np
import pandas as pd

from heatshift import notes
from heatshift.config.buildings import BuildingSettings
from heatshift.inputs.cells import empty_values
from heatshift.inputs.schemas import BUILDINGS
from heatshift.prepare.building_types import type_figures
from heatshift.prepare.floor_area import area_from_size

_MOST_HOUSEHOLDS_OF_A_HOUSE = 1


class _Stock:
    """The buildings while they are being completed, and which of their values are estimates."""

    def __init__(self, raw: gpd.GeoDataFrame, settings: BuildingSettings) -> None:
        absent = {column.name: empty_values(column, raw.index) for column in BUILDINGS if column.name not in raw}
        self.frame = raw.assign(**absent).sort_values("id", ignore_index=True)
        self.frame["keep_gas"] = self.frame["keep_gas"].eq(True)
        self.settings = settings
        self.estimated = _assumed_rows(self.frame.pop("assumed")) if "assumed" in raw else {}

    def __getitem__(self, name: str) -> pd.Series:
        return self.frame[name]

    def fill(self, name: str, values: pd.Series | float | str, how: str) -> None:
        """Put estimates where the column is still empty."""
        estimates = pd.Series(values, index=self.frame.index)
        rows = (self.frame[name].isna() & estimates.notna()).to_numpy()
        if rows.any():
            self.frame[name] = estimates.where(rows, self.frame[name])
            self.estimated[name] = rows | self.is_estimated(name)
            notes.assumed(f"{name} of {rows.sum():,} of {len(rows):,} buildings: estimated {how}")

    def is_estimated(self, name: str) -> np.ndarray:
        return self.estimated.get(name, np.zeros(len(self.frame), dtype=bool))

    def given(self, name: str) -> pd.Series:
        return self.frame[name].mask(self.is_estimated(name))

    def typical(self, values: pd.Series, default: float) -> tuple[float, str]:
        """The median of the known values if there are enough, and what to call it."""
        if values.count() >= self.settings.min_rows_to_fit:
            return float(values.median()), "the median of the others"
        return default, "the default"

    def record(self) -> pd.Series:
        """For each building, the names of its estimated columns."""
        names = sorted(self.estimated)
        if not names:
            return pd.Series("", index=self.frame.index)
        flags = pd.DataFrame({name: self.estimated[name] for name in names})
        pattern = flags.groupby(names, sort=False).ngroup().to_numpy()
        texts = [",".join(np.array(names)[row]) for row in flags.drop_duplicates().to_numpy()]
        return pd.Series(np.array(texts, dtype=object)[pattern])


def _assumed_rows(assumed: pd.Series) -> dict[str, np.ndarray]:
    codes, lists = pd.factorize(assumed.where(assumed.notna(), ""))
    named = [set(str(text).replace(",", " ").split()) for text in lists]
    return {name: np.array([name in names for names in named])[codes] for name in set().union(*named)}


def complete_buildings(raw: gpd.GeoDataFrame, settings: BuildingSettings, reference_year: int) -> gpd.GeoDataFrame:
    """The buildings by id, with use, age, size, demands and heating filled in. `estimated` names the estimates."""
    stock = _Stock(raw, settings)
    _fill_age(stock)
    _fill_heat_from_peak(stock)
    _fill_measured_size(stock)
    has_own_size = stock["floor_area_m2"].notna()
    _fill_use(stock)
    figures = type_figures(stock.frame)
    heat_kwh_m2 = figures.space_heat_kwh_m2 + figures.hot_water_kwh_m2
    heat_kwh_m2 *= _calibration(stock, heat_kwh_m2, has_own_size)
    _fill_remaining_size(stock, heat_kwh_m2)
    area, how = stock["floor_area_m2"], "from floor area, use and stage"
    stock.fill("heat_kwh", area * heat_kwh_m2, how)
    stock.fill("electricity_kwh", area * figures.electricity_kwh_m2, how)
    stock.fill("cooling_kwh", area * figures.cooling_kwh_m2, how)
    stock.fill("peak_kw", stock["heat_kwh"] / stock["full_load_hours"], "as heat / full-load hours")
    _fill_heating(stock, reference_year)
    inside = stock.frame.representative_point()
    return stock.frame.assign(x=inside.x, y=inside.y, estimated=stock.record())


def _fill_age(stock: _Stock) -> None:
    settings = stock.settings
    year, how = stock.typical(stock["year_built"], settings.default_year_built)
    latest = stock["year_renovated"].fillna(np.inf).clip(upper=stock["heating_year"].fillna(np.inf))
    stock.fill("year_built", latest.clip(upper=np.floor(year)), f"as {year:.0f}, {how}")
    stages = np.select(
        [stock["year_built"] >= settings.new_from_year, stock["year_renovated"] >= settings.renovated_from_year],
        ["new", "renovated"],
        "existing",
    )
    stock.fill("stage", pd.Series(stages, dtype=object), "from the years of construction and renovation")


def _fill_heat_from_peak(stock: _Stock) -> None:
    peak = stock["peak_kw"]
    stock.fill("heat_kwh", peak * stock["full_load_hours"], "as peak x full-load hours")
    known_hours = stock["heat_kwh"].where(stock["heat_kwh"] > 0) / peak.where(peak > 0)
    hours, how = stock.typical(known_hours, stock.settings.default_full_load_hours)
    stock.fill("heat_kwh", peak * hours, f"as peak x {hours:,.0f} full-load hours, {how}")


def _fill_measured_size(stock: _Stock) -> None:
    """What follows from outlines, heights, footprints and floors."""
    outline = stock.frame.area
    stock.fill("footprint_m2", outline.where(outline > 0), "from the outline")
    floor_height = stock.settings.floor_height_m
    stock.fill("floors", (stock["height_m"] / floor_height).round().clip(lower=1), f"as height / {floor_height:g} m")
    for area, how in area_from_size(stock.frame, stock.settings):
        stock.fill("floor_area_m2", area, how)


def _typical_floors(stock: _Stock) -> tuple[float, str]:
    return stock.typical(stock["floors"], stock.settings.default_floors)


def _fill_use(stock: _Stock) -> None:
    settings, households = stock.settings, stock["households"]
    uses = np.array(["single_family", "multi_family"], dtype=object)
    by_households = pd.Series(uses[(households > _MOST_HOUSEHOLDS_OF_A_HOUSE).to_numpy(dtype=int)])
    stock.fill("use", by_households.where(households > 0), "from the number of households")
    house = type_figures(stock.frame.assign(use="single_family"))
    area = stock["floor_area_m2"].fillna(stock["heat_kwh"] / (house.space_heat_kwh_m2 + house.hot_water_kwh_m2))
    area = area.fillna(stock["footprint_m2"] * _typical_floors(stock)[0] * settings.floor_area_factor)
    by_size = pd.Series(uses[(area > settings.single_family_max_m2).to_numpy(dtype=int)])
    stock.fill("use", by_size, f"as single_family up to {settings.single_family_max_m2:g} m², else multi_family")


def _calibration(stock: _Stock, heat_kwh_m2: pd.Series, has_own_size: pd.Series) -> pd.Series | float:
    """Given heat over the type figures' heat, in the buildings that have both: by use where there are enough."""
    known = has_own_size & (stock.given("heat_kwh") > 0)
    if not stock.settings.calibrate_heat or known.sum() < stock.settings.min_rows_to_fit:
        return 1.0
    heat = pd.DataFrame({"given": stock["heat_kwh"], "typical": stock["floor_area_m2"] * heat_kwh_m2})[known]
    overall = heat["given"].sum() / heat["typical"].sum()
    groups = heat.groupby(stock["use"])
    by_use = (groups["given"].sum() / groups["typical"].sum())[groups.size() >= stock.settings.min_rows_to_fit]
    if not known.all():
        notes.assumed(
            f"The {known.sum():,} buildings with given heat and size use {overall:.2f} times the heat of their types; "
            "estimates for the others are scaled to match (`buildings.calibrate_heat`)"
        )
    return stock["use"].map(by_use).astype(float).fillna(overall)


def _fill_remaining_size(stock: _Stock, heat_kwh_m2: pd.Series) -> None:
    settings, factor = stock.settings, stock.settings.floor_area_factor
    floors, floors_source = _typical_floors(stock)
    stock.fill(
        "floor_area_m2", stock["heat_kwh"].where(stock["heat_kwh"] > 0) / heat_kwh_m2, "from heat, use and stage"
    )
    how = f"as footprint x {floors:g} floors ({floors_source}) x {factor:g}"
    stock.fill("floor_area_m2", stock["footprint_m2"] * floors * factor, how)
    groups = stock["floor_area_m2"].groupby(stock["use"])
    of_use = groups.transform("median").where(groups.transform("count") >= settings.min_rows_to_fit)
    stock.fill("floor_area_m2", of_use, "as the median of the others of their use")
    stock.fill(
        "floor_area_m2", settings.default_floor_area_m2, f"as {settings.default_floor_area_m2:g} m², the default"
    )
    gross = stock["floor_area_m2"] / factor
    stock.fill("floors", (gross / stock["footprint_m2"]).round().clip(lower=1), "from floor area and footprint")
    stock.fill("floors", floors, f"as {floors:g}, {floors_source}")
    stock.fill("footprint_m2", gross / stock["floors"], "from floor area and floors")
    stock.fill("roof_area_m2", stock["footprint_m2"], "as the footprint")


def _fill_heating(stock: _Stock, reference_year: int) -> None:
    settings, cycle = stock.settings, stock.settings.heating_cycle_years
    stock.fill("heating", settings.default_heating, f"as {settings.default_heating} (`buildings.default_heating`)")
    if stock["heating_year"].notna().all():
        return
    start = stock["year_renovated"].fillna(stock["year_built"]).clip(lower=stock["year_built"])
    is_dated = stock["year_renovated"].notna() | ~stock.is_estimated("year_built")
    last_change = np.maximum(reference_year - (reference_year - start) % cycle, start)
    stock.fill("heating_year", last_change.where(is_dated), f"from a change every {cycle} years since construction")
    # One assumed year for all would have every boiler in town fail at once. The id fixes each building's draw.
    ages = np.array([zlib.crc32(str(name).encode()) % cycle for name in stock["id"].tolist()])
    stock.fill(
        "heating_year", np.maximum(reference_year - ages, start), f"as spread evenly over the last {cycle} years"
    )
