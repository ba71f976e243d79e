import numpy as np
import pandas as pd
import pytest
from networks.drawing import ORIGIN, gas, houses, issues, loops, pipes, stations

from heatshift import notes
from heatshift.config.networks import GasNetworkSettings
from heatshift.errors import InputError
from heatshift.physics.gas_flow import resistance
from heatshift.prepare.gas_network import GasNetwork, build_gas_network

MAIN = {"main": [(0, 0), (100, 0)]}
TWO_LEVELS = {"high": [(0, 0), (100, 0)], "low": [(100, 0), (100, 200)]}
REGULATED = {"feed": (0, 0), "regulator": (100, 0)}


def lengths(network):
    return sorted(network.edges.length_m.round(3))


@pytest.mark.parametrize("start", [(50, 0), (50, 0.2), (50, -0.2)], ids=["on", "short", "past"])
def test_a_branch_joins_mid_line(start):
    network = gas(MAIN | {"branch": [start, (50, 80)]})
    assert network.edges.fed.all()
    assert lengths(network) == [50, 50, round(80 - start[1], 3)]


@pytest.mark.parametrize("start", [(100.2, 0), (100, 0.2), (99.8, 0), (99.9, 0.1)])
def test_ends_20_cm_apart_join_without_a_loop(start):
    network = gas(MAIN | {"next": [start, (200, 0)]}, {"h": (200, 5)})
    assert network.edges.fed.all() and loops(network) == 0
    assert network.edges.length_m.sum() == pytest.approx(200, abs=0.21)


def test_branches_from_both_sides_make_no_loop():
    network = gas(MAIN | {"up": [(50, 0.15), (50, 80)], "down": [(50.2, -0.15), (50, -80)]})
    assert network.edges.fed.all() and loops(network) == 0


def test_a_corner_that_misses_the_main_still_joins_it():
    assert gas(MAIN | {"left": [(50, 0.2), (20, 80)], "right": [(50, 0.2), (80, 80)]}).edges.fed.all()


def test_a_ring_closes_on_itself_and_gives_no_self_loop():
    network = gas({"ring": [(0, 0), (100, 0), (100, 100), (0, 100), (0, 0.2)]})
    assert loops(network) == 1 and lengths(network) == [199.9, 199.9]


def test_dense_vertices_do_not_snap_to_their_own_line():
    assert lengths(gas({"main": [(x / 10, 0) for x in range(101)]})) == [10]


def test_repeated_vertices_change_nothing():
    assert lengths(gas({"main": [(0, 0), (0, 0), (50, 0), (50, 0), (100, 0), (100, 0)]})) == [100]


def test_pipes_that_merely_cross_stay_apart():
    assert issues(gas(MAIN | {"over": [(50, -50), (50, 50)]}), "island") == ["over"]
    assert gas(MAIN | {"over": [(50, -50), (50, 0), (50, 50)]}).edges.fed.all()


@pytest.mark.parametrize(
    "copy",
    [[(0, 0), (100, 0)], [(100, 0), (30, 0), (0, 0)], [(20, 0), (70, 0)], [(0, 0.2), (100, 0.2)]],
    ids=["same", "reversed", "part", "beside"],
)
def test_a_pipe_drawn_twice_counts_once_and_shares_its_fate(copy):
    network = gas(MAIN | {"other": copy}, {"a": (40, 5), "b": (100, -5)})
    assert lengths(network) == [40, 60]
    copies = network.segments[network.segments.id == "other"]
    assert copies.duplicate.all() and copies.length_m.sum() == 0 and set(copies.edge) == {0, 1}
    assert copies.length.sum() == pytest.approx(abs(copy[0][0] - copy[-1][0]))
    assert issues(network, "duplicate") == ["other"]


def test_unlike_pipes_on_one_course_both_carry_gas():
    course = [(0, 0), (50, 0), (50, 50)]
    network = gas(pipes({"narrow": course, "wide": course}, diameter_mm=[50, 150]), {"h": (20, 5)})
    assert network.edges.length_m.sum() == pytest.approx(200) and loops(network) == 1
    assert set(network.segments.id[network.segments.edge == network.taps.edge[0]]) == {"wide"}


def test_a_pipe_that_is_a_mere_point_still_appears():
    network = gas(MAIN | {"dot": [(100, 0), (100, 0)]})
    assert set(network.segments.id) == {"main", "dot"} and network.edges.fed.all()
    assert (network.edges.from_node != network.edges.to_node).all()


def test_a_given_length_is_shared_over_pieces_and_parts():
    parts = pipes({"a": [(0, 0), (100, 0)], "b": [(100, 0), (100, 300)]}, length_m=800).assign(id="one")
    network = gas(parts, {"h": (25, 5), "end": (100, 300)})
    assert list(network.segments.length_m) == pytest.approx([50, 150, 600])


def test_a_merged_edge_keeps_length_resistance_and_age():
    mains = pipes({"old": [(0, 0), (30, 0)], "new": [(30, 0), (100, 0)]}, diameter_mm=[50, 100], year=[1960, 2010])
    network = gas(mains, {"middle": (30, 5), "end": (100, 5)}, max_edge_length_m=150)
    old, new = resistance(30, 50, 0.1, 0.05), resistance(70, 100, 0.1, 0.05)
    assert network.edges[["length_m", "resistance", "year"]].values.tolist() == [pytest.approx([100, old + new, 1995])]
    assert list(network.taps.share) == pytest.approx([old / (old + new), 1])
    assert list(network.segments.id) == ["old", "new"] and list(network.segments.position) == [0, 1]


def test_long_chains_break_at_taps_and_an_unused_tail_is_its_own_edge():
    network = gas({"main": [(0, 0), (500, 0)]}, {f"h{x}": (x, 5) for x in range(20, 401, 20)}, max_edge_length_m=100)
    assert list(network.edges.length_m) == pytest.approx([100] * 5)
    assert list(network.edges.idle) == [False] * 4 + [True]


def test_a_house_at_a_break_belongs_to_the_edge_on_the_feeds_side():
    network = gas({"main": [(0, 0), (-200, 0)]}, {"near": (-190, 5), "far": (-200, 5)})
    assert list(network.edges.length_m[network.taps.edge]) == pytest.approx([190, 10])


def test_edges_break_at_valves_and_at_changes_of_rule():
    mains = pipes({name: [(x, 0), (x + 30, 0)] for name, x in zip("abc", (0, 30, 60), strict=True)})
    mains = mains.assign(keep=[True, False, False], retire_by_year=[None, None, 2035])
    sites = stations({"feed": (0, 0), "valve": (70, 1), "valve_lost": (0, 500)})
    network = gas(mains, {"h": (90, 0)}, sites, max_edge_length_m=150)
    assert lengths(network) == [10, 20, 30, 30]
    assert network.edges.keep.sum() == 1 and (network.edges.retire_by_year == 2035).sum() == 2
    assert issues(network, "stray_valve") == ["valve_lost"]


def test_levels_join_only_at_a_regulator():
    mains = pipes(TWO_LEVELS, pressure_bar=[4, 0.05])
    network = gas(mains, {"h": (70, 5)}, stations(REGULATED))
    regulator = network.regulators.iloc[0]
    assert list(network.nodes.pressure_bar[[regulator.from_node, regulator.to_node]]) == [4, 0.05]
    assert regulator.outlet_bar == 0.05 and network.nodes.kind[regulator.to_node] == "regulator"
    assert network.nodes.fed.all()
    assert network.taps.distance_m[0] == pytest.approx(30), "the low level wins over the nearer high one"
    with pytest.raises(InputError, match=r"No feed reaches the gas pipes at 0\.05 bar"):
        gas(mains)


def test_a_regulator_passes_no_gas_uphill():
    network = gas(pipes(TWO_LEVELS, pressure_bar=[4, 0.05]), None, stations(REGULATED | {"feed": (100, 200)}))
    assert issues(network, "island") == ["high"]


def test_buildings_join_a_higher_level_only_if_allowed():
    case = pipes(TWO_LEVELS, pressure_bar=[4, 0.05]), houses({"h": (10, 5)}, heating="oil"), stations(REGULATED)
    assert gas(*case).taps.empty
    assert list(gas(*case, max_service_pressure_bar=4).taps.distance_m) == [5]


def test_who_can_get_gas():
    places = {"near": (50, 50), "far_oil": (50, 60), "far_gas": (50, -60), "by_island": (50, 505)}
    stock = houses(places, heating=["oil", "oil", "gas", "gas"])
    with notes.collect() as said:
        network = gas(MAIN | {"lost": [(0, 500), (100, 500)]}, stock)
    assert list(network.taps.id) == ["near", "far_gas"] and list(network.taps.building) == [0, 2]
    assert network.taps[["tap_x", "tap_y"]].values.tolist() == [list(ORIGIN + np.array([50, 0]))] * 2
    assert issues(network, "unreachable_building") == ["by_island", "far_oil"]
    warnings = " ".join(note.text for note in said if note.kind == "warning")
    assert "far_gas at (500050, 5399940)" in warnings and "lost at (" in warnings and "by_island" in warnings
    assert any("reduced from 5 nodes and 3 segments" in note.text for note in said)


def test_a_far_building_is_not_attached_for_a_heating_that_is_only_assumed():
    stock = houses({"known": (50, 90), "assumed": (50, -90)}, estimated=["heating_year", "use,heating"])
    assert list(gas(MAIN, stock).taps.id) == ["known"]


def test_stations_without_a_kind_are_told_apart_with_a_warning():
    with notes.collect() as said:
        network = gas(pipes(TWO_LEVELS, pressure_bar=[4, 0.05]), None, stations(REGULATED).assign(kind=None))
    assert network.nodes.dropna(subset="station_id").set_index("station_id").kind.to_dict() == {
        "feed": "feed",
        "regulator": "regulator",
    }
    assert sum(note.kind == "warning" and "without a `kind`" in note.text for note in said) == 2


def test_missing_values_are_estimated_and_recorded():
    courses = {"long": [(0, 0), (300, 0)], "short": [(300, 0), (320, 0)], "blank": [(320, 0), (400, 0)]}
    mains = pipes(courses, diameter_mm=[150, 50, None], year=[1970, 2000, None], pressure_bar=[0.1, 0.1, None])
    network = gas(mains.assign(roughness_mm=[0.3, 0.3, None], material=[None, None, "Cast iron"]))
    segments = network.segments.set_index("id")
    assert list(segments.loc["blank", ["diameter_mm", "year", "pressure_bar", "roughness_mm"]]) == [150, 1970, 0.1, 0.5]
    assert segments.estimated.to_dict() == {
        "long": "",
        "short": "",
        "blank": "diameter_mm,year,pressure_bar,roughness_mm",
    }


@pytest.mark.parametrize("given", [[None, None], [4, None], [None, 0.05]])
def test_missing_pressures_follow_from_the_stations(given):
    network = gas(pipes(TWO_LEVELS, pressure_bar=given), {"h": (100, 200)}, stations(REGULATED, [4, 0.05]))
    assert network.segments.set_index("id").pressure_bar.to_dict() == {"high": 4, "low": 0.05}


def test_bare_lines_without_stations_give_a_network_and_a_warning():
    with notes.collect() as said:
        network = build_gas_network(pipes(MAIN)[["id", "geometry"]], None, houses({"h": (50, 5)}), GasNetworkSettings())
    assert network.edges.fed.all() and len(network.taps) == 1
    assert any(note.kind == "warning" and "feeds are assumed" in note.text for note in said)


@pytest.mark.parametrize(
    ("sites", "message"),
    [
        ({"valve": (0, 0)}, "holds no feed"),
        ({"feed": (0, 0), "pump": (0, 0)}, "station pump has the kind 'pump'"),
        ({"feed": (0, 300)}, r"feed feed at \(500000, 5400300\) is over 25 m from any pipe"),
        (REGULATED, "regulator regulator .* must join two pressure levels"),
    ],
)
def test_bad_stations_are_refused(sites, message):
    with pytest.raises(InputError, match=message):
        gas(MAIN, None, stations(sites))


def test_no_pipes_are_refused():
    with pytest.raises(InputError, match="holds no pipes"):
        gas(pipes(MAIN)[:0])


def test_a_network_survives_its_files(tmp_path):
    network = gas(pipes(TWO_LEVELS, pressure_bar=[4, 0.05]), None, stations(REGULATED))
    network.write(tmp_path)
    for name, table in vars(GasNetwork.read(tmp_path)).items():
        pd.testing.assert_frame_equal(table, getattr(network, name))
