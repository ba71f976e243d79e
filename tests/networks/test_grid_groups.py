import numpy as np
import pytest
from networks.drawing import houses, streets
from scipy.sparse import csgraph

from heatshift.config.networks import GridGroupSettings
from heatshift.examples.town import make_town
from heatshift.prepare.grid_groups import aggregate_groups, assign_grid_groups, sum_by_group, weighted_cop
from heatshift.prepare.lines.graph import distance_matrix

ROAD = {"road": [(0, 0), (2000, 0)]}


def groups_of(stock, roads=None, **settings):
    network = None if roads is None else streets(roads, stock)
    return assign_grid_groups(stock, network, GridGroupSettings(**settings))


def test_aggregation_by_hand():
    stock = houses({"a": (0, 10), "b": (100, 10), "c": (900, 5)}, heat_kwh=[3e4, 1e4, 0], grid_group=["y", "y", "x"])
    groups = groups_of(stock, ROAD)
    assert list(groups.distance_m) == pytest.approx([10, 110, 5])
    totals = aggregate_groups(stock, groups)
    assert totals[["grid_group", "buildings", "heat_kwh"]].values.tolist() == [["x", 1, 0], ["y", 2, 4e4]]
    assert list(totals.distance_m) == pytest.approx([5, 0.75 * 10 + 0.25 * 110])
    heat_kw = np.array([[3.0, 0], [1, 0], [2, 2]])
    assert sum_by_group(heat_kw, groups).tolist() == [[2, 2], [4, 0]]
    assert weighted_cop(np.array([[2.0], [4], [3]]), heat_kw, groups).tolist() == [[3, 3], [2.5, 3]]


def test_groups_follow_the_streets_not_the_straight_line():
    hairpin = {"road": [(0, 0), (500, 0), (500, 30), (0, 30)]}
    stock = houses({f"{side}{x:03d}": (x, y) for side, y in (("n", 35), ("s", -5)) for x in range(10, 500, 10)})
    groups = groups_of(stock, hairpin, target_size=25)
    far_ends = groups.set_index("id").grid_group[["n010", "s010"]]
    assert far_ends.nunique() == 2 and groups.grid_group.nunique() == 4
    assert groups.grid_group.value_counts().between(17, 33).all()


@pytest.mark.parametrize("roads", [ROAD, None])
def test_partly_given_groups_are_kept_and_completed(roads):
    places = {"a": (0, 5), "b": (20, 5), "c": (1000, 5), "d": (1020, 5)}
    groups = groups_of(houses(places, grid_group=["group_1", None, None, None]), roads)
    assert list(groups.grid_group) == ["group_1", "group_1", "group_2", "group_2"]
    assert (groups.centre_node == -1).all() == (roads is None)


def test_only_a_given_group_spans_unconnected_streets():
    roads, places = ROAD | {"lost": [(0, 300), (100, 300)]}, {"a": (0, 5), "b": (20, 5), "c": (0, 305)}
    assert list(groups_of(houses(places), roads).grid_group) == ["group_1", "group_1", "group_2"]
    assert list(groups_of(houses(places, grid_group="g"), roads).distance_m) == pytest.approx([5, 25, 305])


def test_a_town_splits_into_even_groups_with_true_distances():
    town = make_town(1500, seed=3)
    stock = town.buildings.join(town.buildings.centroid.get_coordinates())
    network = streets(town.streets, stock)
    groups = assign_grid_groups(stock, network, GridGroupSettings())
    sizes = groups.grid_group.value_counts()
    assert len(sizes) == 30 and sizes.between(25, 75).all()
    arcs = distance_matrix(
        len(network.nodes), *(network.edges[name].to_numpy() for name in ("from_node", "to_node", "length_m"))
    )
    centres, row = np.unique(groups.centre_node, return_inverse=True)
    ways = csgraph.dijkstra(arcs, directed=False, indices=centres)[
        row, network.nodes.index[network.nodes.building >= 0]
    ]
    np.testing.assert_allclose(groups.distance_m, ways)
