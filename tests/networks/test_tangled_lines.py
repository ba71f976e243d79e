"""Random lines on a coarse lattice overlap, cross, touch and double back far more than real ones do."""

import numpy as np
import pytest
import shapely
from networks.drawing import gas, houses, pipes, stations, streets

from heatshift.physics.gas_flow import GasGrid, solve_flow

SEEDS = [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 20))]


def tangle(seed):
    """Odd seeds also shift every vertex by up to 20 cm."""
    random = np.random.default_rng(seed)
    courses = [random.integers(4, size=(random.integers(2, 5), 2)) * 40.0 for _ in range(random.integers(1, 10))]
    courses = [course + seed % 2 * random.uniform(-0.14, 0.14, course.shape) for course in courses]
    mains = pipes({f"p{number}": course for number, course in enumerate(courses)})
    mains["diameter_mm"] = random.choice([80, 100, 100, 100], len(mains))
    stock = houses({f"h{number}": random.integers(13, size=2) * 10 for number in range(6)})
    return mains, stock, courses[0][0]


@pytest.mark.parametrize("seed", SEEDS)
def test_any_tangle_gives_a_sound_gas_network(seed):
    mains, stock, feed = tangle(seed)
    network = gas(mains, stock, stations({"feed": feed}))
    edges, laid = network.edges, network.segments[~network.segments.duplicate]
    assert set(network.segments.id) == set(mains.id)
    assert (edges.from_node != edges.to_node).all() and (edges.resistance > 0).all()
    follows = laid.position > 0
    assert (laid.from_node[follows] == laid.to_node.shift()[follows]).all()
    assert shapely.union_all(network.segments.buffer(1.1)).covers(mains.union_all())
    assert edges.fed[network.taps.edge].all() and network.taps.share.between(0, 1).all()
    flow = solve_flow(GasGrid.of(network), np.bincount(network.taps.node, minlength=len(network.nodes)))
    assert flow.supply_m3_h.sum() == pytest.approx(len(network.taps), abs=1e-5)
    redrawn = gas(mains.assign(geometry=mains.reverse())[::-1], stock, stations({"feed": feed}))
    assert sorted(redrawn.edges.length_m) == pytest.approx(sorted(edges.length_m), abs=0.01)


@pytest.mark.parametrize("seed", SEEDS)
def test_any_tangle_gives_a_sound_street_network(seed):
    roads, stock, _ = tangle(seed)
    network = streets(roads, stock)
    assert (network.edges.from_node != network.edges.to_node).all() and (network.edges.length_m > 0).all()
    assert network.nodes.component.nunique() <= len(shapely.get_parts(roads.buffer(0.001).union_all()))
    services = network.edges[network.edges.kind == "service"]
    assert list(services.length_m) == pytest.approx([roads.distance(house).min() for house in stock.geometry], abs=0.51)
    redrawn = streets(roads.assign(geometry=roads.reverse())[::-1], stock)
    assert sorted(redrawn.edges.length_m) == pytest.approx(sorted(network.edges.length_m), abs=0.01)
