"""The optional demand models, as a pool of seeded variants that the buildings of a class share."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from heatshift import notes
from heatshift.config.demand import DemandSettings
from heatshift.prepare.building_types import household_count
from heatshift.prepare.daily_shapes import RESIDENTIAL_USES
from heatshift.prepare.heat_model import HeatModel
from heatshift.prepare.households import Households, through_tank
from heatshift.prepare.rc_model import RcBuildings

# A building takes the nearest of these numbers of households: the more there are, the smoother its load.
HOUSEHOLD_CLASSES = np.array([1, 3, 9, 27, 81])
TANK_LARGEST_OVER_MEAN = 5.0


class Variants:
    """Deals each building a variant, and makes the shapes of those in use."""

    def __init__(self, stock: pd.DataFrame, weather: pd.DataFrame, settings: DemandSettings) -> None:
        self._weather, self._settings = weather, settings
        self._pools: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        size = self._household_classes(stock) if settings.households == "stochastic" else 0
        table = stock[["use", "stage", "heat_kwh", "floor_area_m2"]].reset_index(drop=True).assign(size=size)
        self._table = table.assign(variant=self._deal(table))

    def _random(self, *purpose: int) -> np.random.Generator:
        """A stream per purpose, so that switching one model on leaves the draws of the other alone."""
        return np.random.default_rng([self._settings.seed, *purpose])

    def _household_classes(self, stock: pd.DataFrame) -> np.ndarray:
        """0 where nobody lives."""
        given = stock.reindex(columns=["households"]).households.to_numpy(float)
        is_home = stock.use.isin(RESIDENTIAL_USES).to_numpy()
        if missing := (is_home & np.isnan(given)).sum():
            notes.assumed(f"`households` of {missing:,} buildings comes from their use and floor area.")
        count = household_count(stock, self._settings.dwelling_m2).clip(1)
        return is_home * HOUSEHOLD_CLASSES[np.abs(np.log(count[:, None] / HOUSEHOLD_CLASSES)).argmin(axis=1)]

    def _deal(self, table: pd.DataFrame) -> pd.Series:
        """In turn from the smallest to the largest, so that each variant gets about the same demand."""
        ranked = table.sort_values("heat_kwh", kind="stable").groupby(["use", "stage", "size"]).cumcount()
        return ranked % self._settings.variants

    @cached_property
    def _households(self) -> Households:
        return Households.simulate(self._weather, self._random(0))

    def _pool(self, size: int) -> tuple[np.ndarray, np.ndarray]:
        """Variants by hours, of electricity and of hot water."""
        if size not in self._pools:
            electricity, water = self._households.buildings(size, self._settings.variants, self._random(1, size))
            self._pools[size] = electricity, through_tank(water, TANK_LARGEST_OVER_MEAN)
        return self._pools[size]

    def home_electricity(self, members: np.ndarray) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
        """Some residential buildings by variant: its name, those that have it, and its shape."""
        for (size, variant), rows in self._table.iloc[members].groupby(["size", "variant"]).indices.items():
            yield f"{size}_households/{variant}", members[rows], self._pool(size)[0][variant]

    def heat_classes(self) -> Iterator[tuple[str, np.ndarray, np.ndarray, np.ndarray]]:
        """Each variant's name, its buildings, and its space heat and hot water shapes, which together add up to 1."""
        is_rc = self._settings.space_heat == "rc"
        table = self._table if is_rc else self._table.assign(variant=self._table.variant * (self._table["size"] > 0))
        for (use, stage), of_class in table.groupby(["use", "stage"]):
            standard_space, standard_water = HeatModel.of_type(use, stage, self._settings).shapes(self._weather)
            for (size, variant), members in of_class.groupby(["size", "variant"]).groups.items():
                space = self._rc_shapes.get((use, stage, variant)) if is_rc else None
                space = standard_space if space is None else space * standard_space.sum()
                water = self._pool(size)[1][variant] * standard_water.sum() if size else standard_water
                yield f"{use}/{stage}/{size}_households/{variant}", members.to_numpy(), space, water

    @cached_property
    def _rc_shapes(self) -> dict[tuple[str, str, int], np.ndarray]:
        """Each variant loses as much heat as its buildings' demand per floor area implies. Some never need any."""
        sums = self._table.groupby(["use", "stage", "variant"])[["heat_kwh", "floor_area_m2"]].sum()
        water_share = [HeatModel.of_type(use, stage, self._settings).hot_water_share for use, stage, _ in sums.index]
        space_kwh_m2 = (sums.heat_kwh / sums.floor_area_m2.clip(lower=1)).to_numpy() * (1 - np.array(water_share))
        drawn = RcBuildings.draw(sums.index.get_level_values("use").to_numpy(), self._settings, self._random(2))
        heat_w = drawn.calibrated(space_kwh_m2, self._weather).heat_w(self._weather)
        return {key: load / load.sum() for key, load in zip(sums.index, heat_w, strict=True) if load.any()}
