import pandas as pd
import pytest
from networks.drawing import issues, lines, loops, streets

from heatshift.errors import InputError
from heatshift.prepare.street_network import StreetNetwork

ROAD = {"road": [(0, 0), (100, 0)]}


def routes(network):
    return network.edges[network.edges.kind == "street"]


def test_streets_that_cross_join_and_unused_ends_go():
    network = streets(ROAD | {"lane": [(50, -50), (50, 50)]}, {"a": (10, 8), "b": (56, 30)})
    assert routes(network)[["street_ids", "length_m"]].values.tolist() == [["road,lane", pytest.approx(70)]]
    assert list(network.edges.length_m[network.edges.kind == "service"]) == pytest.approx([8, 6])
    assert network.nodes.component.nunique() == 1 and network.issues.empty


def test_buildings_and_sources_are_leaves_even_on_the_street():
    network = streets(ROAD, {"on": (20, 0), "a": (60, 5), "b": (60, -5)}, {"a": (100, 0)})
    leaves = network.nodes[network.nodes.kind != "junction"]
    assert list(leaves.building) == [0, 1, 2, -1]
    assert (pd.concat([network.edges.from_node, network.edges.to_node]).value_counts()[leaves.index] == 1).all()
    assert (network.edges.length_m > 0).all() and network.edges.id.is_unique


def test_one_building_needs_no_street_edge():
    assert list(streets(ROAD, {"a": (60, 5)}).edges.kind) == ["service"]


def test_duplicates_go_and_a_second_way_round_stays():
    roads = ROAD | {"twin": [(100, 0), (0, 0)], "bow": [(0, 0), (50, 120), (100, 0)]}
    network = streets(roads, {"a": (0, -5), "b": (100, -5)})
    assert list(routes(network).length_m) == pytest.approx([100, 260]) and loops(network) == 1


def test_edges_break_where_attributes_change_and_required_streets_stay():
    roads = lines(
        ROAD | {"dear": [(100, 0), (200, 0)], "spur": [(200, 0), (200, 70)], "shut": [(0, 0), (0, 50)]},
        invest_per_m=[None, 900, None, None],
        connect=[None, None, "required", "excluded"],
    )
    network = streets(roads, {"a": (2, 20), "b": (200, -5)})
    edges = routes(network).set_index("street_ids")
    assert edges.length_m.to_dict() == pytest.approx({"road": 98, "dear": 100, "spur": 70})
    assert edges.invest_per_m["dear"] == 900 and edges.connect["spur"] == "required"


def test_islands_and_far_buildings_are_listed():
    stock = {"a": (10, 5), "b": (10, 905), "c": (90, 905), "far": (50, -200)}
    network = streets(ROAD | {"lost": [(0, 900), (100, 900)]}, stock, {"plant": (0, 5)})
    assert issues(network, "island") == ["lost"]
    assert issues(network, "unreachable_building") == ["b", "c"]
    assert issues(network, "far_building") == ["far"]


def test_no_usable_street_is_refused():
    with pytest.raises(InputError, match="no street that may be used"):
        streets(lines(ROAD, connect="excluded"), {"a": (0, 5)})


def test_a_network_survives_its_files(tmp_path):
    network = streets(ROAD, {"a": (10, 5), "b": (90, 5)})
    network.write(tmp_path)
    for name, table in vars(StreetNetwork.read(tmp_path)).items():
        pd.testing.assert_frame_equal(table, getattr(network, name))
