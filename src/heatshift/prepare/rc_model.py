"""Space heat from a building's equivalent network of three resistances and one capacitance, with a thermostat.

outdoors --(windows, ventilation)-- air --(surfaces)-- mass --(walls, roof)-- outdoors
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from heatshift.config.demand import DemandSettings
from heatshift.prepare.daily_shapes import RESIDENTIAL_USES, hour_of_week_slot

# All per m² of floor area.
SURFACES_W_PER_K = 9.0
DIRECT_LOSS_SHARE = 0.5
INTERNAL_GAINS_W = 3.0
SOLAR_APERTURE_M2 = 0.03
# The heating curve lets radiators give this many times the steady loss of the hour.
HEATER_RESERVE = 1.25
# Windows are opened before the mass gets warmer.
WARMEST_C = 25.0
SETBACK_SHARE = 0.6
WARM_UP_HOURS = 14 * 24
LOSS_RANGE_W_PER_K = (0.2, 8.0)
CALIBRATION_LOSSES = 8


@dataclass(frozen=True, eq=False)
class RcBuildings:
    """Some buildings, each per m² of floor area. `setpoint_c` is buildings by the 48 slots of the week."""

    loss_w_per_k: np.ndarray
    capacity_wh_per_k: np.ndarray
    aperture_m2: np.ndarray
    gains_w: np.ndarray
    setpoint_c: np.ndarray

    @classmethod
    def draw(cls, uses: np.ndarray, settings: DemandSettings, random: np.random.Generator) -> Self:
        """Buildings of these uses that differ in mass, glazing, thermostat and hours. `calibrated` sets their loss."""
        count, hour, is_day_off = len(uses), np.arange(48) % 24, np.arange(48) >= 24
        is_home = np.isin(uses, (*RESIDENTIAL_USES, "hospital"))[:, None]
        starts = random.uniform(4, 7, (count, 1)) + is_day_off
        ends = np.where(is_home, 22, 18) + random.uniform(-1, 1.5, (count, 1))
        in_use = (hour >= starts) & (hour < ends) & (is_home | ~is_day_off)
        sets_back = (random.random(count) < SETBACK_SHARE) & (uses != "hospital")
        setback_k = (settings.setback_k * random.uniform(0.5, 1.5, count) * sets_back)[:, None]
        return cls(
            loss_w_per_k=np.ones(count),
            capacity_wh_per_k=settings.heat_capacity_wh_per_m2_k * random.uniform(0.6, 1.4, count),
            aperture_m2=SOLAR_APERTURE_M2 * random.uniform(0.6, 1.4, count),
            gains_w=np.full(count, INTERNAL_GAINS_W),
            setpoint_c=settings.room_c + random.uniform(-1.5, 1.5, (count, 1)) - setback_k * ~in_use,
        )

    def heat_w(self, weather: pd.DataFrame) -> np.ndarray:
        """Buildings by hours: the heat that holds the air at its setpoint, as far as the radiators can."""
        direct = DIRECT_LOSS_SHARE * self.loss_w_per_k
        # Surfaces and walls in a row make up the rest of the loss.
        walls = 1 / (1 / (self.loss_w_per_k - direct) - 1 / SURFACES_W_PER_K)
        outdoors, sun = weather.temperature_c.to_numpy(), weather.ghi_w_m2.to_numpy()
        setpoints = np.ascontiguousarray(self.setpoint_c.T)[hour_of_week_slot(weather.time)]
        reach = (1 - np.exp(-(SURFACES_W_PER_K + walls) / self.capacity_wh_per_k)) / (SURFACES_W_PER_K + walls)
        heat_w, mass_c = np.zeros(setpoints.shape), setpoints[0].copy()
        for hour in range(-min(WARM_UP_HOURS, len(weather)), len(weather)):  # The year's end warms its start up.
            outdoor_c, setpoint_c = outdoors[hour], setpoints[hour]
            unheated_w = direct * outdoor_c + SURFACES_W_PER_K * mass_c + self.gains_w
            needed_w = (direct + SURFACES_W_PER_K) * setpoint_c - unheated_w
            heat_w[hour] = np.maximum(
                np.minimum(needed_w, HEATER_RESERVE * self.loss_w_per_k * (setpoint_c - outdoor_c)), 0
            )
            air_c = (unheated_w + heat_w[hour]) / (direct + SURFACES_W_PER_K)
            stored_w = SURFACES_W_PER_K * (air_c - mass_c) + walls * (outdoor_c - mass_c) + self.aperture_m2 * sun[hour]
            mass_c = np.minimum(mass_c + reach * stored_w, WARMEST_C)
        return heat_w.T

    def calibrated(self, space_heat_kwh_m2: np.ndarray, weather: pd.DataFrame) -> Self:
        """With the heat loss at which each building uses so much a year, read off a few trial losses."""
        losses, count = np.geomspace(*LOSS_RANGE_W_PER_K, CALIBRATION_LOSSES), len(space_heat_kwh_m2)
        trials = type(self)(**{name: values.repeat(len(losses), axis=0) for name, values in vars(self).items()})
        trial_kwh = replace(trials, loss_w_per_k=np.tile(losses, count)).heat_w(weather).sum(axis=1) / 1000
        pairs = zip(space_heat_kwh_m2, trial_kwh.reshape(count, -1), strict=True)
        return replace(self, loss_w_per_k=np.array([np.interp(wanted, used, losses) for wanted, used in pairs]))
