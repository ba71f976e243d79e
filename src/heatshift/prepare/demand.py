"""Each building's demand as a mix of a few shared shapes, so that nothing is stored per building and hour."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from heatshift.prepare.time_steps import TimeSteps

# Space heat and hot water share one mix, so that their sum has the building's own peak.
MIX_OF_SERVICE = {
    "heat": "heat",
    "space_heat": "heat",
    "hot_water": "heat",
    "cooling": "cooling",
    "electricity": "electricity",
}
_STORED_SERVICES = ("space_heat", "hot_water", "cooling", "electricity")


@dataclass(frozen=True)
class Demand:
    """Loads in kW are `shapes[service] @ mix(service).T`. Buildings are numbered by their row in the stock.

    `shapes[service]` has a row per hour (or step) and a column per shape, in kW per kWh of annual demand.
    `mixes[name]` is buildings by shapes, in kWh a year. A building's heat mixes at most two shapes of its class.
    """

    shapes: dict[str, pd.DataFrame]
    mixes: dict[str, sparse.csr_array]

    def shape_table(self, service: str) -> pd.DataFrame:
        """The shapes of a service. `heat` is space heat plus hot water."""
        return self.shapes["space_heat"] + self.shapes["hot_water"] if service == "heat" else self.shapes[service]

    def mix(self, service: str) -> sparse.csr_array:
        return self.mixes[MIX_OF_SERVICE[service]]

    def of_buildings(self, service: str, buildings: ArrayLike | None = None) -> np.ndarray:
        """Buildings by time, in kW."""
        mix = self.mix(service) if buildings is None else self.mix(service)[np.asarray(buildings)]
        return mix @ self.shape_table(service).to_numpy().T

    def of_groups(self, service: str, group: np.ndarray) -> np.ndarray:
        """Groups by time, in kW. `group` numbers each building's group from 0; -1 leaves a building out."""
        members = np.flatnonzero(group >= 0)
        summing = sparse.csr_array((np.ones(len(members)), (group[members], members)), (group.max() + 1, len(group)))
        return (summing @ self.mix(service)) @ self.shape_table(service).to_numpy().T

    def total(self, service: str) -> np.ndarray:
        """The load of all buildings, in kW."""
        return self.shape_table(service).to_numpy() @ self.mix(service).sum(axis=0)

    def peak_kw(self, service: str) -> np.ndarray:
        """Each building's largest load: exact by the hour, where its shapes peak together, and a bound on steps."""
        return self.mix(service) @ self.shape_table(service).to_numpy().max(axis=0)

    def on(self, steps: TimeSteps) -> "Demand":
        """The same demand on typical steps, with each building's annual energy kept exactly."""
        heat = steps.reduce_energy(self.shape_table("heat"))
        shapes = {service: steps.reduce_energy(self.shapes[service]) for service in ("cooling", "electricity")}
        # Heat is reduced as a whole and then split, so that no step exceeds a building's peak.
        water = np.minimum(steps.reduce_energy(self.shapes["hot_water"]), heat)
        lost = self.shapes["hot_water"].sum() - steps.weights_h @ water
        water += (heat - water) * (lost / (steps.weights_h @ (heat - water)).clip(lower=1e-300)).clip(0, 1)
        return replace(self, shapes=shapes | {"space_heat": heat - water, "hot_water": water})

    def write(self, folder: Path) -> None:
        for service in _STORED_SERVICES:
            self.shapes[service].to_parquet(folder / f"{service}_shapes.parquet")
        for name, mix in self.mixes.items():
            entries = mix.tocoo()
            table = pd.DataFrame({"building": entries.row, "shape": entries.col, "annual_kwh": entries.data})
            table.attrs["shape"] = [int(size) for size in mix.shape]
            table.to_parquet(folder / f"{name}_mix.parquet")

    @classmethod
    def read(cls, folder: Path) -> "Demand":
        tables = {
            name: pd.read_parquet(folder / f"{name}_mix.parquet") for name in dict.fromkeys(MIX_OF_SERVICE.values())
        }
        mixes = {
            name: sparse.csr_array(
                (table["annual_kwh"], (table["building"], table["shape"])), tuple(table.attrs["shape"])
            )
            for name, table in tables.items()
        }
        return cls({name: pd.read_parquet(folder / f"{name}_shapes.parquet") for name in _STORED_SERVICES}, mixes)
