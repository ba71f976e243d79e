import numpy as np
import pytest
from networks.drawing import gas, pipes, stations

from heatshift.physics.gas_check import simulate
from heatshift.physics.gas_flow import (
    GasGrid,
    friction_factor,
    gauge,
    minimum_pressure_bar,
    resistance,
    solve_flow,
    squared,
)


def grid(links, feeds, regulators=()):
    """Links are (from, to, resistance), feeds {node: bar}, regulators (from, to, bar)."""
    tail, head, drag = map(np.array, zip(*links, strict=True))
    valves = map(np.array, zip(*regulators, strict=True))
    count = max(tail.max(), head.max()) + 1
    return GasGrid(count, tail, head, drag, np.array(list(feeds)), np.array(list(feeds.values())), *valves)


def test_one_pipe_by_hand():
    # 100 m³/h at 1.06 bar and 10 °C is 3.50 m/s and 0.741 kg/m³ in 100 mm. Re is 24,000, so friction is about 0.027.
    drop_bar = 0.027 * 100 / 0.1 * 0.741 * 3.50**2 / 2 / 1e5
    flow = solve_flow(grid([(0, 1, resistance(100, 100, 0.1, 0.05))], {0: 0.05}), np.array([0, 100]))
    assert 0.05 - flow.pressure_bar[1] == pytest.approx(drop_bar, rel=0.06)


def test_parallel_pipes_share_by_the_root_of_their_resistance():
    flow = solve_flow(grid([(0, 1, 1e-4), (1, 0, 4e-4)], {0: 1.0}), np.array([0, 90]))
    assert flow.flow_m3_h == pytest.approx([60, -30])
    assert flow.pressure_bar[1] == pytest.approx(gauge(squared(1.0) - 0.36))


def test_regulators_in_a_row_pass_their_load_up():
    cascade = grid([(0, 1, 1e-3), (2, 3, 1e-5), (4, 5, 1e-6)], {0: 5.0}, [(1, 2, 1.0), (3, 4, 0.05), (2, 5, 0.01)])
    flow = solve_flow(cascade, np.array([0, 0, 10, 0, 0, 50]))
    assert flow.regulator_m3_h == pytest.approx([60, 50, 0]) and flow.supply_m3_h[0] == pytest.approx(60)
    assert flow.pressure_bar[[1, 2, 4]] == pytest.approx([gauge(squared(5.0) - 3.6), 1.0, 0.05])


def test_a_weaker_feed_shuts_until_it_is_needed():
    line = grid([(0, 1, 1e-4), (1, 2, 1e-4)], {0: 1.0, 2: 0.9})
    assert solve_flow(line, np.array([0, 10, 0])).supply_m3_h == pytest.approx([10, 0, 0])
    assert (solve_flow(line, np.array([0, 200, 0])).supply_m3_h[[0, 2]] > 50).all()


def test_parts_cut_off_get_no_gas():
    cut = grid([(0, 1, 1e-4), (2, 3, 1e-4)], {0: 1.0}, [(1, 2, 0.05)])
    flow = solve_flow(cut, np.array([3, 0, 0, 7]), np.array([False, True]))
    assert list(flow.fed) == [True, False, False, False] and np.isnan(flow.pressure_bar[1:]).all()
    assert flow.unserved_m3_h == 7 and flow.supply_m3_h[0] == 3


@pytest.mark.parametrize("seed", range(20))
def test_rough_random_grids_obey_both_laws(seed):
    """Resistances over twelve orders of magnitude, idle loops, unequal feeds and overloads."""
    random, count = np.random.default_rng(seed), 60
    links = [(random.integers(node), node) for node in range(1, count)] + list(random.integers(count, size=(25, 2)))
    mesh = grid([(*ends, 10 ** random.uniform(-14, -2)) for ends in links], {0: 1.0, 7: 1.0, 30: 0.98})
    load = random.uniform(0, 10.0 ** (seed % 4), count) * (random.random(count) < seed / 20)
    flow = solve_flow(mesh, load)
    q, potential = flow.flow_m3_h, np.sign(flow.pressure_bar + 1.01325) * squared(flow.pressure_bar)
    inflow = np.bincount(mesh.to_node, q, count) - np.bincount(mesh.from_node, q, count) + flow.supply_m3_h
    assert inflow == pytest.approx(load, abs=1e-4) and flow.supply_m3_h.min() > -1e-3
    assert potential[mesh.from_node] - potential[mesh.to_node] == pytest.approx(mesh.resistance * q * abs(q), abs=1e-6)
    assert (flow.pressure_bar[mesh.feed_node] >= mesh.feed_bar - 1e-9).all()


@pytest.mark.parametrize("bar", [0.022, 0.1, 1, 5])
@pytest.mark.parametrize(("diameter", "roughness", "length"), [(50, 0.01, 200), (100, 0.1, 2000), (300, 1, 8000)])
def test_at_the_limit_the_fixed_resistance_is_on_the_safe_side_of_pandapipes(bar, diameter, roughness, length):
    main = pipes({"main": [(0, 0), (length, 0)]}, diameter_mm=diameter, roughness_mm=roughness, pressure_bar=bar)
    network = gas(main, {"h": (length, 0)})
    load = np.array([0, np.sqrt((squared(bar) - squared(bar / 2)) / network.edges.resistance[0])])
    assert solve_flow(GasGrid.of(network), load).pressure_bar[1] == pytest.approx(bar / 2)
    assert 0.3 < (bar - simulate(network, load).pressure_bar[1]) / (bar / 2) <= 1


@pytest.mark.parametrize("bar", [0.022, 0.1, 1, 5])
@pytest.mark.parametrize(("diameter", "roughness"), [(50, 0.01), (100, 0.1), (300, 1)])
def test_at_the_design_flow_friction_is_close_to_colebrooks(bar, diameter, roughness):
    flow_m3_h = np.sqrt((squared(bar) - squared(bar / 2)) / resistance(2000, diameter, roughness, bar))
    reynolds = 4 * flow_m3_h * 0.733 / 3600 / (np.pi * diameter / 1000 * 1.071e-5)
    haaland = (1.8 * np.log10((roughness / diameter / 3.7) ** 1.11 + 6.9 / reynolds)) ** -2
    assert 1 <= friction_factor(diameter, roughness, bar) / haaland < 1.6


@pytest.fixture(scope="module")
def two_levels():
    """A ring with two unequal regulators, a segment of 2 mm, a copied pipe, an idle stub and an island."""
    courses = {
        "high": [(-500, 0), (0, 0), (0, 300)],
        "ring": [(0, 0), (400, 0), (400, 300), (0, 300), (0, 0)],
        "ring_copy": [(0, 0), (400, 0)],
        "stub": [(400, 0), (600, 0)],
        "island": [(0, 900), (100, 900)],
    }
    sites = stations({"feed": (-500, 0), "regulator_a": (0, 0), "regulator_b": (0, 300)}, [0.08, 0.05, 0.045])
    stock = {"a": (200, 5), "b": (200.002, -5), "c": (405, 200)}
    return gas(pipes(courses, pressure_bar=[0.08] + [0.05] * 4, diameter_mm=[200] + [100] * 4), stock, sites)


@pytest.mark.parametrize("each_m3_h", [0, 10, 200])
def test_pandapipes_agrees_on_a_whole_grid(two_levels, each_m3_h):
    load = np.bincount(two_levels.taps.node, minlength=len(two_levels.nodes)) * each_m3_h
    fast, check = solve_flow(GasGrid.of(two_levels), load), simulate(two_levels, load)
    assert list(check.fed) == list(fast.fed) == list(two_levels.nodes.fed)
    assert check.supply_m3_h.sum() == pytest.approx(3 * each_m3_h, abs=0.01)
    assert check.regulator_m3_h == pytest.approx(fast.regulator_m3_h, abs=0.15 * each_m3_h + 0.01)
    assert check.flow_m3_h == pytest.approx(fast.flow_m3_h, abs=0.15 * each_m3_h + 0.5)
    drop_bar = 0.05 - fast.pressure_bar[two_levels.taps.node].min()
    assert check.pressure_bar == pytest.approx(fast.pressure_bar, abs=max(0.3 * drop_bar, 1e-4), nan_ok=True)
    assert np.nanmin(check.pressure_bar - fast.pressure_bar) > -1e-4


def test_pandapipes_reports_retired_and_overloaded_grids(two_levels):
    load = np.bincount(two_levels.taps.node, minlength=len(two_levels.nodes))
    assert simulate(two_levels, load, np.zeros(len(two_levels.segments), bool)).unserved_m3_h == 3
    overloaded = simulate(two_levels, load * 1e4).pressure_bar[two_levels.taps.node]
    assert not (overloaded > 0).any()


def test_a_regulator_needs_its_outlet_pressure_at_its_inlet(two_levels):
    limit = minimum_pressure_bar(two_levels, 0.5)
    assert list(limit[two_levels.regulators.from_node]) == [0.05, 0.045]
    assert list(limit[two_levels.taps.node]) == [0.025] * 3
