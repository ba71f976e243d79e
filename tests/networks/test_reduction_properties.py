"""However the same network is drawn, it reduces to the same thing."""

from functools import cache

import numpy as np
import pytest
import shapely
from scipy.sparse import csgraph
from shapely.ops import substring

from heatshift.config.networks import GasNetworkSettings, GridGroupSettings, StreetNetworkSettings
from heatshift.examples.canton import make_canton
from heatshift.physics.gas_flow import GasGrid, solve_flow
from heatshift.prepare.gas_network import build_gas_network
from heatshift.prepare.grid_groups import assign_grid_groups
from heatshift.prepare.lines.graph import distance_matrix
from heatshift.prepare.street_network import build_street_network

SEEDS = [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 8))]
LINES = ("streets", "gas_pipes")


@cache
def drawn(seed):
    """A small canton with gaps of up to 20 cm, missing diameters, a copied line and an island."""
    layers, random = make_canton(200, seed), np.random.default_rng(seed)
    layers["buildings"].geometry = layers["buildings"].centroid
    layers["gas_pipes"].loc[::7, "diameter_mm"] = np.nan
    for name in LINES:
        lines = layers[name].iloc[[*range(len(layers[name])), 1, 2]].reset_index(drop=True)
        shapes = lines.geometry.to_numpy().copy()
        for row in random.choice(np.arange(3, len(lines) - 2), 8, replace=False):
            shapes[row] = substring(shapes[row], 0, shapes[row].length - random.uniform(0.05, 0.2))
        shapes[-1] = shapely.transform(shapes[-1], lambda xy: xy + 5000)
        layers[name] = lines.assign(id=[*lines.id[:-2], "zz_copy", "zz_island"], geometry=shapes)
    return layers


def prepare(layers):
    stock = layers["buildings"].assign(x=lambda rows: rows.geometry.x, y=lambda rows: rows.geometry.y)
    gas = build_gas_network(layers["gas_pipes"], layers["gas_stations"], stock, GasNetworkSettings())
    streets = build_street_network(layers["streets"], stock, layers["heat_sources"], StreetNetworkSettings())
    return stock, gas, streets, assign_grid_groups(stock, streets, GridGroupSettings(target_size=40))


def demand(stock, gas):
    return np.bincount(gas.taps.node, stock.peak_kw[gas.taps.building] / 10, len(gas.nodes))


def results(layers):
    """What the studies depend on, free of node and edge numbers."""
    stock, gas, streets, groups = prepare(layers)
    edges = streets.edges
    arcs = distance_matrix(
        len(streets.nodes), edges.from_node.to_numpy(), edges.to_node.to_numpy(), edges.length_m.to_numpy()
    )
    return {
        "gas edges": np.sort(gas.edges.length_m),
        "edge of each building": gas.edges.loc[gas.taps.edge, ["length_m", "year"]].to_numpy(),
        "pressure drop": 0.1 - solve_flow(GasGrid.of(gas), demand(stock, gas)).pressure_bar[gas.taps.node],
        "street edges": np.sort(edges.length_m),
        "ways to a source": csgraph.dijkstra(arcs, False, len(streets.nodes) - 1)[streets.nodes.building >= 0],
        "groups": groups.grid_group.str[-1].astype(int).to_numpy(),
        "group distances": groups.distance_m.to_numpy(),
    }


@cache
def reference(seed):
    return results(drawn(seed))


def shuffle(layers, random):
    return layers | {name: layers[name].sample(frac=1, random_state=random) for name in layers if name != "buildings"}


def reverse(layers, random):
    def some(lines):
        return lines.assign(geometry=lines.geometry.where(random.random(len(lines)) < 0.5, lines.reverse()))

    return layers | {name: some(layers[name]) for name in LINES}


def split(layers, random):
    def halves(lines):
        parts = [
            substring(line, *span, normalized=True)
            for line, at in zip(lines.geometry, random.uniform(0.01, 0.99, len(lines)), strict=True)
            for span in ((0, at), (at, 1))
        ]
        lines = lines.loc[lines.index.repeat(2)].reset_index(drop=True)
        return lines.assign(id=lines.id + np.tile(["_a", "_b"], len(lines) // 2), geometry=parts)

    return layers | {name: halves(layers[name]) for name in LINES}


def through_degrees(layers, random):
    return {name: layer.to_crs("EPSG:4150").to_crs(layer.crs) for name, layer in layers.items()}


def turn(layers, random):
    """Another projection is, on this scale, the same map moved and turned."""
    angle = random.uniform(0, 360)
    return {name: layer.assign(geometry=layer.rotate(angle, (2e6, 1e6))) for name, layer in layers.items()}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("redraw", [shuffle, reverse, split, through_degrees, turn])
def test_redrawing_changes_no_result(redraw, seed):
    for name, values in results(redraw(drawn(seed), np.random.default_rng(seed))).items():
        np.testing.assert_allclose(
            values, reference(seed)[name], rtol=1e-4, atol=0 if "drop" in name else 3e-3, err_msg=name
        )


@pytest.mark.parametrize("seed", SEEDS)
def test_reduction_keeps_length_demand_and_connectivity(seed):
    stock, gas, streets, _ = prepare(drawn(seed))
    pipes = drawn(seed)["gas_pipes"].set_index("id")
    assert gas.segments.groupby("id").length_m.sum().to_dict() == pytest.approx(pipes.length.to_dict() | {"zz_copy": 0})
    for column in ("length_m", "resistance"):
        np.testing.assert_allclose(gas.segments.groupby("edge")[column].sum(), gas.edges[column])
    assert list(gas.taps.id) == list(streets.nodes.id[streets.nodes.building >= 0]) == list(stock.id)
    assert set(gas.segments.id[~gas.edges.fed.to_numpy()[gas.segments.edge]]) == {"zz_island"}
    assert streets.nodes.component.nunique() == 1
    town = make_canton(200, seed)["streets"]
    loops = len(town) - len(shapely.get_parts(town.boundary.union_all())) + 1
    assert len(streets.edges) - len(streets.nodes) + 1 == loops
    # The high level and the island are two more parts without loops.
    assert len(gas.edges) - gas.nodes.reduced.sum() + 3 == loops


@pytest.mark.parametrize("seed", SEEDS)
def test_the_reduced_grid_has_the_pressures_of_the_whole_one(seed):
    _, gas, _, _ = prepare(drawn(seed))
    load = np.random.default_rng(seed).uniform(0, 20, len(gas.nodes)) * (gas.nodes.reduced & gas.nodes.fed)
    whole, reduced = (solve_flow(GasGrid.of(gas, flag), load).pressure_bar[gas.nodes.reduced] for flag in (False, True))
    np.testing.assert_allclose(whole, reduced, atol=1e-8)
