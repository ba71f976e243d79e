"""Fill in what the building data lacks."""

import geopandas as gpd
import numpy as np

from heatshift.config.buildings import BuildingSettings
from heatshift.prepare.building_types import type_figures


def complete_buildings(raw: gpd.GeoDataFrame, settings: BuildingSettings, reference_year: int) -> gpd.GeoDataFrame:
    stock = raw.sort_values("id", ignore_index=True).rename(columns={"assumed": "estimated"})
    stock["x"], stock["y"] = stock.representative_point().x, stock.representative_point().y
    stock = stock.fillna({"use": "single_family", "year_built": 1975, "floors": 2, "heating": "gas"})
    renovated = np.where(stock.year_renovated.notna(), "renovated", "existing")
    stock["stage"] = np.where(stock.year_built >= settings.new_from_year, "new", renovated)
    figures = type_figures(stock)
    specific = figures.space_heat_kwh_m2 + figures.hot_water_kwh_m2
    stock = stock.fillna({"footprint_m2": stock.area.where(stock.area > 0)})
    stock = stock.fillna({"floor_area_m2": (stock.footprint_m2 * stock.floors * 0.9).fillna(stock.heat_kwh / specific)})
    stock = stock.fillna({"floor_area_m2": 150})
    area = stock.floor_area_m2
    stock = stock.fillna({"footprint_m2": area / stock.floors / 0.9, "heat_kwh": area * specific})
    return stock.fillna(
        {
            "electricity_kwh": area * figures.electricity_kwh_m2,
            "cooling_kwh": area * figures.cooling_kwh_m2,
            "roof_area_m2": stock.footprint_m2,
            "peak_kw": stock.heat_kwh / stock.full_load_hours,
            "heating_year": reference_year - (reference_year - stock.year_built) % 20,
        }
    )
