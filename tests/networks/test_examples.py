"""The example towns and the real samples, from their files to networks."""

import numpy as np
import pytest
from scipy.sparse import csgraph

from heatshift.config.buildings import BuildingSettings
from heatshift.config.inputs import InputFile
from heatshift.config.networks import GasNetworkSettings, StreetNetworkSettings
from heatshift.examples import canton, schutterwald
from heatshift.examples.town import make_town
from heatshift.inputs.buildings import read_buildings
from heatshift.inputs.layers import read_gas_pipes, read_gas_stations, read_heat_sources, read_streets
from heatshift.physics.gas_check import simulate
from heatshift.physics.gas_flow import GasGrid, minimum_pressure_bar, solve_flow
from heatshift.prepare.buildings import complete_buildings
from heatshift.prepare.gas_network import build_gas_network
from heatshift.prepare.lines.graph import distance_matrix
from heatshift.prepare.street_network import build_street_network


def prepare(folder):
    def spec(name):
        return InputFile(path=str(folder / f"{name}.gpkg"))

    stock = complete_buildings(read_buildings(spec("buildings"), None), BuildingSettings(), 2025)
    pipes, stations = read_gas_pipes(spec("gas_pipes"), stock.crs), read_gas_stations(spec("gas_stations"), stock.crs)
    roads, sources = read_streets(spec("streets"), stock.crs), read_heat_sources(spec("heat_sources"), stock.crs)
    gas = build_gas_network(pipes, stations, stock, GasNetworkSettings())
    return stock, gas, build_street_network(roads, stock, sources, StreetNetworkSettings())


def test_schutterwald(tmp_path):
    schutterwald.write(tmp_path)
    stock, gas, streets = prepare(tmp_path)
    assert stock.heating.value_counts().to_dict() == {"gas": 845, "oil": 661} and stock.grid_group.nunique() == 14
    assert stock.estimated.str.contains("heating_year").all() and (gas.segments.estimated == "year").all()
    assert gas.edges.length_m.sum() == pytest.approx(10_440, abs=1) and gas.edges.fed.all()
    assert list(gas.taps.id) == list(stock.id[stock.heating == "gas"])
    assert streets.issues.empty and (tmp_path / "weather.dat").stat().st_size > 500_000


def without_loops(gas):
    """The segments left when each node keeps only its shortest way to a feed or regulator."""
    tail, head = gas.edges.from_node.to_numpy(), gas.edges.to_node.to_numpy()
    arcs = distance_matrix(len(gas.nodes), tail, head, gas.edges.length_m.to_numpy())
    outlets = np.flatnonzero(gas.nodes.outlet_bar.notna())
    before = csgraph.dijkstra(arcs, False, outlets, min_only=True, return_predecessors=True)[1]
    is_cut = ((before[tail] != head) & (before[head] != tail))[gas.segments.edge]
    # A loop is opened in its middle, so that every house keeps its gas.
    middle = gas.segments.groupby("edge").position.transform("max") // 2
    return ~(is_cut & (gas.segments.position == middle)).to_numpy()


@pytest.mark.parametrize("buildings", [100, 2000, pytest.param(canton.BUILDINGS, marks=pytest.mark.slow)])
def test_the_cantons_pressure_limits_hold_only_with_its_loops(tmp_path, buildings):
    canton.write(tmp_path, buildings)
    stock, gas, streets = prepare(tmp_path)
    assert len(gas.taps) == buildings and gas.issues.empty and streets.issues.empty
    load = np.bincount(gas.taps.node, stock.peak_kw[gas.taps.building] / 0.65 / 10, len(gas.nodes))
    limit, grid = minimum_pressure_bar(gas, 0.5), GasGrid.of(gas)
    assert (solve_flow(grid, load).pressure_bar >= limit).all()
    assert (simulate(gas, load).pressure_bar >= limit).all()
    radial = solve_flow(grid, load, without_loops(gas))
    assert radial.fed.all() and (radial.pressure_bar < limit).any()
    if buildings == canton.BUILDINGS:
        assert gas.segments.id.nunique() == pytest.approx(48_000, rel=0.02) and 6_000 <= len(gas.edges) <= 7_000
        assert gas.edges.length_m.sum() == pytest.approx(675_000, rel=0.02)
        assert len(gas.edges) - gas.nodes.reduced.sum() + 2 == pytest.approx(800, rel=0.02)
        assert gas.nodes.kind.value_counts()[["feed", "regulator", "valve"]].tolist() == [4, 48, 2500]


def test_a_town_is_the_same_for_a_seed_and_follows_its_options():
    town = make_town(300, 4, frontage_m=25, uses={"multi_family": 1.0})
    assert town.buildings.equals(make_town(300, 4, frontage_m=25, uses={"multi_family": 1.0}).buildings)
    assert not town.streets.equals(make_town(300, 5, frontage_m=25).streets)
    assert set(town.buildings.use) == {"multi_family"} and town.buildings.is_valid.all()
    assert town.streets.length.sum() == pytest.approx(300 * 25, rel=0.15)
    assert len(make_town(1).buildings) == 1
