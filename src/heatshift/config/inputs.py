"""Where the input files are, and how to read them."""

from typing import Any

from pydantic import model_validator

from heatshift.config.base import Settings, setting


class InputFile(Settings):
    """One input: a path, or this long form.

    Every key named `path` under `inputs` is made absolute on loading, and its file is tracked for re-runs.
    """

    path: str = setting(..., "The file, relative to the config file. `example:NAME` is a file that `example` writes.")
    layer: str | None = setting(None, "The layer or sheet, where the file holds several.")
    crs: str | None = setting(None, "The coordinate system, such as `EPSG:25832`, where the file names none.")
    columns: dict[str, str] = setting({}, "Our column name to yours, such as `{id: OBJECTID}`.")

    @model_validator(mode="before")
    @classmethod
    def _from_plain_path(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str) else value


class GraphFiles(Settings):
    """A heat network problem given as a graph."""

    nodes: InputFile = setting(..., "Junctions, consumers and sources.")
    edges: InputFile = setting(..., "Candidate routes.")


class Inputs(Settings):
    """The input files. A config needs only those that its studies use."""

    buildings: InputFile | None = setting(None, "Building points or footprints.")
    streets: InputFile | None = setting(None, "Street lines: the candidate routes of new grids.")
    gas_pipes: InputFile | None = setting(None, "Gas mains.")
    gas_stations: InputFile | None = setting(None, "Gas feeds, regulators and valves.")
    heat_sources: InputFile | None = setting(None, "Sites where a central plant may stand.")
    weather: InputFile | None = setting(None, "A year of temperature and irradiation.")
    electricity_prices: InputFile | None = setting(None, "A year of electricity prices.")
    gas_prices: InputFile | None = setting(None, "A year of gas prices.")
    measured_heat: InputFile | None = setting(None, "A measured heat load to fit the heat model to.")
    graph: GraphFiles | None = setting(None, "Heat network: in place of buildings, streets and sources.")
