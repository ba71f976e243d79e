"""Hourly demand from annual figures, matching each building's annual heat and its peak."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import sparse

from heatshift import notes
from heatshift.config.demand import DemandSettings
from heatshift.errors import InputError
from heatshift.prepare.building_types import COOLING_BASE_TEMPERATURE_C
from heatshift.prepare.daily_shapes import RESIDENTIAL_USES, hour_of_week_slot, space_heat_factors, standard_electricity
from heatshift.prepare.demand import Demand
from heatshift.prepare.demand_variants import Variants
from heatshift.prepare.heat_model import HeatModel

# From flat to one spike. 1 is the class's own shape.
SHARPNESS = (0.0, 0.25, 0.5, 0.75, 1.0, 1.25, 1.6, 2.2, 3.5, 7.0, 30.0, 1000.0)
FEWEST_COOLING_HOURS = 100


class _Collector:
    """Gathers the shapes that buildings use, and each building's kWh in them."""

    def __init__(self, building_count: int) -> None:
        self.names: list[str] = []
        self._building_count = building_count
        self._entries: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    def add(self, name: str, buildings: np.ndarray, annual_kwh: np.ndarray) -> None:
        self._entries.append((annual_kwh, buildings, np.full(len(buildings), len(self.names))))
        self.names.append(name)

    def mix(self) -> sparse.csr_array:
        annual_kwh, buildings, shapes = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        return sparse.csr_array((annual_kwh, (buildings, shapes)), (self._building_count, len(self.names)))


def synthesise_demand(
    stock: pd.DataFrame, weather: pd.DataFrame, settings: DemandSettings, fitted: HeatModel | None = None
) -> Demand:
    """All four services for every building. A `fitted` model replaces the heat model of every class."""
    _refuse_impossible_peaks(stock, len(weather))
    varied = settings.space_heat == "rc" or settings.households == "stochastic"
    variants = Variants(stock, weather, settings) if varied else None
    if variants and fitted:
        notes.warn(
            "The fit to `inputs.measured_heat` shapes all heat, in place of `demand.space_heat` and `households`."
        )
    classes = variants.heat_classes() if variants and not fitted else _heat_classes(stock, weather, settings, fitted)
    space, water, heat_mix = _heat(stock, classes)
    cooling, cooling_mix = _spread(stock.cooling_kwh, _cooling_shapes(stock, weather, settings))
    simulated = variants if settings.households == "stochastic" else None
    electricity, electricity_mix = _spread(stock.electricity_kwh, _electricity_shapes(stock, weather, simulated))
    demand = Demand(
        {"space_heat": space, "hot_water": water, "cooling": cooling, "electricity": electricity},
        {"heat": heat_mix, "cooling": cooling_mix, "electricity": electricity_mix},
    )
    unreached = demand.peak_kw("heat") < 0.999 * stock.peak_kw
    if unreached.any():
        notes.warn(
            f"{unreached.sum()} buildings use too little heat to ever reach their `peak_kw`, such as "
            f"{stock.id[unreached].iloc[0]}. Their load stays below it."
        )
    return demand


def with_peaks(stock: pd.DataFrame, demand: Demand | None, settings: DemandSettings) -> pd.DataFrame:
    """The stock with `peak_kw` filled in, and marked as estimated where it was."""
    _refuse_impossible_peaks(stock, 8760)
    missing = stock.peak_kw.isna()
    estimate = stock.heat_kwh.to_numpy() / settings.full_load_hours if demand is None else demand.peak_kw("heat")
    if missing.any():
        method = f"{settings.full_load_hours:g} full-load hours" if demand is None else "the hourly heat model"
        notes.assumed(f"`peak_kw` of {missing.sum():,} buildings comes from {method}.")
    return stock.assign(
        peak_kw=stock.peak_kw.where(~missing, estimate),
        estimated=stock.estimated.where(~missing, (stock.estimated + ",peak_kw").str.lstrip(",")),
    )


def stretched_shapes(space: np.ndarray, water: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Variants of one heat shape, from flat to a single spike, as total and hot water (variants by hours).

    Each is a rising function of the original, so all peak in the same hour. A mix of two therefore has the mix of
    their peaks, which lets two numbers per building match both its annual heat and its peak. Loads below the
    hot water peak stay as they are.
    """
    total = space + water
    base = np.minimum(total, water.max())
    above = (total - base) / max((total - base).max(), 1e-300)
    totals, waters = [np.full(len(total), 1 / len(total))], [np.full(len(total), water.sum() / len(total))]
    for sharpness in SHARPNESS:
        bent = np.where(above > 0, above**sharpness, 0)
        totals.append(base + bent * (total - base).sum() / max(bent.sum(), 1e-300))
        waters.append(water)
    return np.array(totals), np.array(waters)


def _heat(
    stock: pd.DataFrame, classes: Iterator[tuple[str, np.ndarray, np.ndarray, np.ndarray]]
) -> tuple[pd.DataFrame, pd.DataFrame, sparse.csr_array]:
    collector, spaces, waters = _Collector(len(stock)), [], []
    heat_kwh, peak_kw = stock.heat_kwh.to_numpy(), stock.peak_kw.to_numpy()
    for name, members, space, water in classes:
        totals, hot_waters = stretched_shapes(space, water)
        with np.errstate(divide="ignore", invalid="ignore"):
            wanted = peak_kw[members] / heat_kwh[members]
        shares = _neighbour_shares(totals.max(axis=1), wanted, own=1 + SHARPNESS.index(1.0))
        for variant in np.flatnonzero(shares.any(axis=0)):
            users = shares[:, variant] > 0
            collector.add(f"{name}/{variant}", members[users], heat_kwh[members[users]] * shares[users, variant])
            spaces.append(np.maximum(totals[variant] - hot_waters[variant], 0))
            waters.append(hot_waters[variant])
    space_table, water_table = (pd.DataFrame(np.transpose(part), columns=collector.names) for part in (spaces, waters))
    return space_table, water_table, collector.mix()


def _heat_classes(
    stock: pd.DataFrame, weather: pd.DataFrame, settings: DemandSettings, fitted: HeatModel | None
) -> Iterator[tuple[str, np.ndarray, np.ndarray, np.ndarray]]:
    """Each class's name, its buildings, and its space heat and hot water shapes, which together add up to 1."""
    for (use, stage), members in stock.groupby(["use", "stage"]).indices.items():
        yield f"{use}/{stage}", members, *(fitted or HeatModel.of_type(use, stage, settings)).shapes(weather)


def _neighbour_shares(peaks: np.ndarray, wanted: np.ndarray, own: int) -> np.ndarray:
    """Buildings by variants: the mix of two neighbours that has the wanted peak, or `own` where none is wanted."""
    position = np.where(np.isfinite(wanted), np.interp(wanted, peaks, np.arange(len(peaks))), own)
    return np.clip(1 - np.abs(position[:, None] - np.arange(len(peaks))), 0, None)


def _spread(
    annual_kwh: pd.Series, classes: Iterator[tuple[str, np.ndarray, np.ndarray]]
) -> tuple[pd.DataFrame, sparse.csr_array]:
    collector, shapes = _Collector(len(annual_kwh)), {}
    for name, members, shape in classes:
        collector.add(name, members, annual_kwh.to_numpy()[members])
        shapes[name] = shape / shape.sum()
    return pd.DataFrame(shapes), collector.mix()


def _cooling_shapes(
    stock: pd.DataFrame, weather: pd.DataFrame, settings: DemandSettings
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    for use, members in stock.groupby("use").indices.items():
        felt = HeatModel.of_type(use, "existing", settings).felt_temperature_c(weather)
        felt = np.maximum(felt, weather.temperature_c.to_numpy())
        # In a cool climate the given cooling energy falls on the warmest hours.
        base_c = min(COOLING_BASE_TEMPERATURE_C, np.sort(felt)[-FEWEST_COOLING_HOURS] - 0.1)
        yield use, members, np.maximum(felt - base_c, 0) * space_heat_factors(use)[hour_of_week_slot(weather.time)]


def _electricity_shapes(
    stock: pd.DataFrame, weather: pd.DataFrame, simulated: Variants | None
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    profiles = standard_electricity(weather.time.iloc[0].year)
    for use, members in stock.groupby("use").indices.items():
        home_share = 0.5 if use in ("mixed", "hospital") else float(use in RESIDENTIAL_USES)
        if simulated is None or use not in RESIDENTIAL_USES:
            yield use, members, home_share * profiles["homes"] + (1 - home_share) * profiles["trade"]
            continue
        for name, users, homes in simulated.home_electricity(members):
            yield f"{use}/{name}", users, home_share * homes + (1 - home_share) * profiles["trade"]


def _refuse_impossible_peaks(stock: pd.DataFrame, hours: int) -> None:
    wrong = stock[stock.peak_kw * hours < stock.heat_kwh * (1 - 1e-9)]
    if len(wrong):
        raise InputError(
            *(
                f"buildings, id {row.id}: `peak_kw` {row.peak_kw:g} cannot deliver `heat_kwh` {row.heat_kwh:g} "
                f"in {hours} hours. Check the units of both."
                for row in wrong.head(20).itertuples()
            )
        )
