"""The heat signature with thermal inertia and daily shapes, and its fit to a measured load."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import optimize, signal

from heatshift.config.demand import DemandSettings
from heatshift.errors import InputError
from heatshift.prepare.building_types import BUILDING_TYPES
from heatshift.prepare.daily_shapes import hot_water_factors, hour_of_week_slot, space_heat_factors

SLOTS = 48
FEWEST_FIT_WEEKS = 8
FEWEST_SEASON_WEEKS = 45
FOLDS = 4


@dataclass(frozen=True)
class HeatModel:
    """Turns weather into the hourly shape of space heat and hot water."""

    base_temperature_c: float
    spread_k: float
    inertia_hours: float
    inertia_share: float
    solar_gain_k_per_kw_m2: float
    hot_water_share: float
    space_factors: np.ndarray
    water_factors: np.ndarray
    # Only a fit sets these: a short lag of the heating system, and a yearly wave for ground and unmeasured sun.
    response_hours: float = 0.0
    season_cosine_k: float = 0.0
    season_sine_k: float = 0.0

    @classmethod
    def of_type(cls, use: str, stage: str, settings: DemandSettings) -> "HeatModel":
        figures = BUILDING_TYPES.loc[(use, stage)]
        return cls(
            base_temperature_c=figures.base_temperature_c,
            spread_k=settings.base_temperature_spread_k,
            inertia_hours=settings.inertia_hours,
            inertia_share=settings.inertia_share,
            solar_gain_k_per_kw_m2=settings.solar_gain_k_per_kw_m2,
            hot_water_share=figures.hot_water_kwh_m2 / (figures.hot_water_kwh_m2 + figures.space_heat_kwh_m2),
            space_factors=space_heat_factors(use),
            water_factors=hot_water_factors(use),
        )

    def felt_temperature_c(self, weather: pd.DataFrame) -> np.ndarray:
        """The outdoor temperature as the building feels it: warmed by the sun, and partly delayed by its mass."""
        now = (weather.temperature_c + self.solar_gain_k_per_kw_m2 * weather.ghi_w_m2 / 1000).to_numpy()
        quick, slow = _delayed(now, self.response_hours), _delayed(now, self.inertia_hours)
        felt = (1 - self.inertia_share) * quick + self.inertia_share * slow
        angle = 2 * np.pi * weather.time.dt.dayofyear.to_numpy() / 365
        return felt + self.season_cosine_k * np.cos(angle) + self.season_sine_k * np.sin(angle)

    def degree_hours(self, weather: pd.DataFrame) -> np.ndarray:
        """Kelvin below the base temperature, with the knee rounded over twice `spread_k` to each side."""
        below, width = self.base_temperature_c - self.felt_temperature_c(weather), 2 * self.spread_k
        return np.where(below > width, below, np.clip(below + width, 0, None) ** 2 / (4 * width))

    def shapes(self, weather: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """Space heat and hot water, which together add up to 1."""
        slot = hour_of_week_slot(weather.time)
        space, water = self.degree_hours(weather) * self.space_factors[slot], self.water_factors[slot]
        if space.sum() == 0:
            return space, water / water.sum()
        return (1 - self.hot_water_share) * space / space.sum(), self.hot_water_share * water / max(water.sum(), 1e-12)


@dataclass(frozen=True)
class HeatFit:
    """A fitted model, and hourly CV(RMSE) before the fit and on weeks that a fit has not seen."""

    model: HeatModel
    unfitted_error: float
    held_out_error: float


def cv_rmse(modelled: np.ndarray, measured: np.ndarray) -> float:
    """The root mean square error as a share of the mean load."""
    return float(np.sqrt(np.mean((modelled - measured) ** 2)) / np.mean(measured))


def fit_heat_model(measured: pd.DataFrame, settings: DemandSettings) -> HeatFit:
    """Fit to hourly `heat_kw` with its own `time`, `temperature_c` and `ghi_w_m2`. Each week is held out once."""
    load = measured.heat_kw.to_numpy()
    week = np.arange(len(load)) // (7 * 24)
    if len(load) < FEWEST_FIT_WEEKS * 7 * 24 or load.mean() <= 0:
        raise InputError(f"`inputs.measured_heat` needs at least {FEWEST_FIT_WEEKS} weeks of load above zero.")
    start = HeatModel.of_type("multi_family", "existing", settings)
    predicted = np.choose(week % FOLDS, [_fit(start, measured, week % FOLDS != fold)[1] for fold in range(FOLDS)])
    model, _ = _fit(start, measured, np.ones(len(load), dtype=bool))
    unfitted = np.add(*start.shapes(measured)) * load.sum()
    return HeatFit(model, cv_rmse(unfitted, load), cv_rmse(predicted, load))


def _fit(start: HeatModel, measured: pd.DataFrame, used: np.ndarray) -> tuple[HeatModel, np.ndarray]:
    """Search the signature's parameters. For each trial, the daily factors follow by linear regression."""
    load, slot = measured.heat_kw.to_numpy(), hour_of_week_slot(measured.time)
    limits: dict[str, tuple[float, float]] = {
        "base_temperature_c": (5, 25),
        "spread_k": (0.1, 8),
        "inertia_hours": (1, 500),
        "inertia_share": (0, 1),
    }
    limits["response_hours"] = (0.2, 12)
    if len(load) >= FEWEST_SEASON_WEEKS * 7 * 24:
        limits |= {"season_cosine_k": (-6, 6), "season_sine_k": (-6, 6)}
    if measured.ghi_w_m2.any():
        limits["solar_gain_k_per_kw_m2"] = (0, 50)
    else:
        start = replace(start, solar_gain_k_per_kw_m2=0.0)  # The fit takes the sun into its other terms.

    def trial(values: np.ndarray) -> tuple[HeatModel, np.ndarray]:
        model = replace(start, **dict(zip(limits, values.tolist(), strict=True)))  # type: ignore[arg-type]
        degrees = model.degree_hours(measured)
        slope, base = _regress_by_slot(degrees[used], load[used], slot[used])
        predicted = slope[slot] * degrees + base[slot]
        share = float(base[slot].sum() / predicted.sum())
        return replace(model, space_factors=slope, water_factors=base, hot_water_share=share), predicted

    lower, upper = np.transpose(list(limits.values()))
    guess = replace(start, response_hours=1.0)
    first = np.clip([getattr(guess, name) for name in limits], lower, upper)
    best = optimize.least_squares(lambda x: (trial(x)[1] - load)[used], first, bounds=(lower, upper), x_scale=upper)
    return trial(best.x)


def _delayed(values: np.ndarray, time_constant_h: float) -> np.ndarray:
    kept = np.exp(-1 / max(time_constant_h, 1e-3))
    return signal.lfilter([1 - kept], [1, -kept], values, zi=[kept * values[:24].mean()])[0]


def _regress_by_slot(degrees: np.ndarray, load: np.ndarray, slot: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(slot, values, SLOTS) / np.bincount(slot, minlength=SLOTS)

    variance = np.maximum(mean(degrees**2) - mean(degrees) ** 2, 1e-9)
    slope = np.maximum((mean(degrees * load) - mean(degrees) * mean(load)) / variance, 0)
    return slope, np.maximum(mean(load) - slope * mean(degrees), 0)
