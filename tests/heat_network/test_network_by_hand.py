"""Each feature on a district that is small enough to work out by hand."""

import pytest
from heat_network.districts import LOSSY, built, connected, house, junction, link, random_district, solved, source
from pytest import approx

from heatshift.errors import InfeasibleError, InputError

FORK = (
    [source(), junction("j"), house("a", 30), house("b", 5)],
    [link("s", "j", 100), link("j", "a", 50), link("j", "b", 80)],
)
ONE_HOUSE = [source(), house("a", 100)], [link("s", "a", 10)]
OWN_PLANTS = {"source_heat_price_per_kwh": None, "connect": "all", "heat_tariff_per_kwh": 0}
BOILER = {"input": "gas", "efficiency": 1, "invest_per_kw": 100, "lifetime_years": 10}
CHP = BOILER | {"efficiency": 0.5, "electric_efficiency": 0.4, "unit_kw": 120, "min_load_share": 0.5}
PRICES = {"gas_per_kwh": 0.04, "electricity_per_kwh": 0.2, "feed_in_per_kwh": 0.08}


def test_only_what_pays_is_connected(tmp_path):
    result = solved(tmp_path, *FORK)
    assert (built(result), connected(result)) == (["ja", "sj"], ["a"])
    assert result.summary["costs"] == approx({"pipes": 1500, "heat_sales": -6000, "bought_heat": 3000})
    assert (result.summary["connected"], result.summary["length_m"], result.summary["status"]) == (1, 150, "optimal")


def test_nothing_is_built_where_nothing_pays(tmp_path):
    summary = solved(tmp_path, *FORK, {"heat_tariff_per_kwh": 0.051, "system_value_points": 3}).summary
    assert (summary["objective"], summary["gap"], summary["status"], summary["length_m"]) == (0, None, "optimal", 0)


def test_a_pipe_pays_for_its_inflow_and_loses_heat(tmp_path):
    result = solved(tmp_path, *ONE_HOUSE, LOSSY)
    inflow_kw = (100 + 10 * 0.02) / (1 - 10 * 2e-4)
    assert result.table("pipes").capacity_kw.tolist() == approx([inflow_kw])
    assert result.summary["objective"] == approx((100 + 0.2 * inflow_kw) + 100 * inflow_kw - 20_000)


def test_required_and_excluded_buildings_and_links(tmp_path):
    nodes = [source(), house("a", 30, connect="excluded"), house("b", 1, connect="required"), junction("k")]
    edges = [
        link("s", "a", 10),
        link("a", "b", 10),
        link("s", "b", 1, connect="excluded"),
        link("s", "k", 5, connect="required"),
    ]
    result = solved(tmp_path, nodes, edges)
    assert (built(result), connected(result)) == (["ab", "sa", "sk"], ["b"])


def test_a_required_ring_is_joined_to_a_site(tmp_path):
    ring = [link(a, b, 1, connect="required") for a, b in ("xy", "yz", "zx")]
    result = solved(tmp_path, [source(), house("x", 1), junction("y"), junction("z")], [link("s", "x", 50), *ring])
    assert built(result) == ["sx", "xy", "yz", "zx"]


def test_a_links_own_cost_and_the_transport_cost(tmp_path):
    edges = [link("s", "a", 10, invest_per_m=900), link("s", "a", 40, id="long")]
    assert built(solved(tmp_path, ONE_HOUSE[0], edges)) == ["long"]
    result = solved(tmp_path, ONE_HOUSE[0], edges, {"pipes": {"transport_per_kwh_km": 0.1}})
    assert built(result) == ["sa"]
    assert result.summary["costs"]["transport"] == approx(0.1 * 200_000 * 0.01)


def test_an_existing_pipe_pays_upkeep_and_limits_the_flow(tmp_path):
    edges = [link("s", "j", 100, existing_kw=32), link("j", "a", 1), link("j", "b", 1)]
    result = solved(tmp_path, FORK[0], edges, {"pipes": {"om_share": 0.01}})
    assert connected(result) == ["a"]
    assert result.summary["objective"] == approx(100 + 11 - 3000)
    with pytest.raises(InfeasibleError, match="existing_kw"):
        solved(tmp_path, FORK[0], edges, {"connect": "all"})
    reinforced = solved(tmp_path, FORK[0], edges, {"connect": "all", "pipes": {"reinforce_existing": True}})
    assert "sj_new" in built(reinforced)


def test_a_customer_is_fed_from_two_sides_when_one_cannot_do(tmp_path):
    nodes = [source("s", max_kw=70, heat_price_per_kwh=0.01), source("t"), house("a", 100)]
    result = solved(tmp_path, nodes, [link("s", "a", 10), link("t", "a", 10)])
    assert result.table("pipes").capacity_kw.tolist() == approx([70, 30])
    assert result.summary["objective"] == approx(200 + 70 * 20 + 30 * 100 - 20_000)


def test_a_ring_is_built_when_one_pipe_is_too_small(tmp_path):
    edges = [link("s", "a", 10), link("s", "j", 10), link("j", "a", 10)]
    result = solved(tmp_path, [*ONE_HOUSE[0], junction("j")], edges, {"pipes": {"max_kw": 60}})
    assert built(result) == ["ja", "sa", "sj"]


def test_diversity_falls_with_the_customers_behind_a_pipe(tmp_path):
    nodes = [source(), junction("j"), *(house(name, 10) for name in "abcd")]
    edges = [link("s", "j", 10), *(link("j", name, 1) for name in "abcd")]
    result = solved(tmp_path, nodes, edges, {"diversity": True, "diversity_limit": 0.6})
    pipes = result.table("pipes").set_index("id")
    assert pipes.diversity_factor["sj"] == approx(0.6 + 0.4 / 4)
    assert pipes.capacity_kw.tolist() == approx([28, 10, 10, 10, 10])
    assert result.summary["costs"]["bought_heat"] == approx(40 * 100)


def test_whole_units(tmp_path):
    catalogue = {"big": BOILER | {"unit_kw": 70}, "small": BOILER | {"unit_kw": 20, "invest_per_kw": 120}}
    result = solved(tmp_path, *ONE_HOUSE, OWN_PLANTS, {"technologies": list(catalogue)}, technologies=catalogue)
    assert result.table("plants").set_index("technology").units.to_dict() == {"big": 1, "small": 2}


def test_a_chp_stands_still_below_its_minimum_load(tmp_path):
    periods = {"winter": {"hours": 1500, "load": 100}, "summer": {"hours": 5000, "load": 10}}
    study = {"technologies": ["boiler", "chp"], "time": {"design_point_hours": None, "periods": periods}}
    result = solved(tmp_path, *ONE_HOUSE, OWN_PLANTS, study, technologies={"boiler": BOILER, "chp": CHP}, prices=PRICES)
    heat_kw = result.table("dispatch").pivot(index="technology", columns="step", values="heat_kw")
    assert heat_kw.loc["chp"].tolist() == approx([100, 0])
    assert result.summary["objective"] == approx(100 + 1200 + 100 + 150_000 * (0.08 - 0.064) + 50_000 * 0.04)


def test_a_chp_needs_somewhere_to_put_its_electricity(tmp_path):
    nodes, extras = (
        [source(), house("a", 100, electricity_kwh=200_000)],
        {"technologies": {"chp": CHP}, "prices": PRICES},
    )
    study = OWN_PLANTS | {"technologies": ["chp"], "electricity_exports": False}
    with pytest.raises(InfeasibleError, match="electricity_exports"):
        solved(tmp_path, nodes, ONE_HOUSE[1], study, **extras)
    costs = solved(tmp_path, nodes, ONE_HOUSE[1], study, {"electricity_demand": True}, **extras).summary["costs"]
    assert (costs["electricity"], costs["electricity_sales"]) == approx((40_000 * 0.2, -200_000 * 0.2))


def test_weights_tariffs_and_the_price_of_co2(tmp_path):
    study = {
        "technologies": ["boiler"],
        "technology_tariffs": {"boiler": {"gas": 0.01, "heat": 0.002}},
        "weights": {"capital": 2, "operation": 0.5, "co2_per_t": 10},
    }
    prices = PRICES | {"co2_per_t": 100}
    result = solved(tmp_path, *ONE_HOUSE, OWN_PLANTS, study, technologies={"boiler": BOILER}, prices=prices)
    assert result.summary["co2_t"] == approx(48)
    assert result.summary["objective"] == approx(2 * 1100 + 0.5 * (200_000 * 0.028 + 4800) + 480)


def test_an_emissions_cap_brings_in_clean_heat(tmp_path):
    catalogue = {"boiler": BOILER, "clean": {"om_per_kwh": 0.1}}
    study = OWN_PLANTS | {"technologies": list(catalogue), "co2_limit_t": 12}
    result = solved(tmp_path, *ONE_HOUSE, study, technologies=catalogue, prices=PRICES)
    assert result.table("dispatch").set_index("technology").heat_kw.to_dict() == approx({"boiler": 25, "clean": 75})


def test_a_budget_path_stages_the_network(tmp_path):
    nodes, edges = [source(), house("a", 30), house("b", 30)], [link("s", "a", 100), link("a", "b", 100)]
    study = {"years": [2030, 2035], "discount_rate": 0, "capital_budget": {2030: 15_000, 2035: 30_000}}
    result = solved(tmp_path, nodes, edges, study, {"pipes": {"invest_per_kw_m": 0.5}})
    pipes = result.table("pipes")
    assert (pipes.build_year.tolist(), pipes.capacity_kw.tolist()) == ([2030, 2035], approx([60, 30]))
    assert result.summary["objective"] == approx(10 * (1300 - 3000) + 5 * (1150 - 3000))


def test_plants_are_replaced_at_the_end_of_their_life(tmp_path):
    study = OWN_PLANTS | {"technologies": ["boiler"], "years": [2030, 2035, 2040]}
    result = solved(tmp_path, *ONE_HOUSE, study, technologies={"boiler": BOILER})
    assert result.table("plants").build_year.tolist() == [2030, 2040]


def test_a_plant_that_is_paid_off_within_a_period_still_needs_upkeep(tmp_path):
    study = OWN_PLANTS | {"technologies": ["boiler"], "years": [2030, 2045], "discount_rate": 0}
    costs = solved(tmp_path, *ONE_HOUSE, study, technologies={"boiler": BOILER | {"om_share": 0.02}}).summary["costs"]
    assert (costs["plants"], costs["upkeep"]) == approx((2 * 10_000, 30 * 200))


@pytest.mark.parametrize("rate", [0, 0.05])
@pytest.mark.parametrize("is_bought", [True, False])
def test_each_year_of_a_period_has_its_own_prices_and_emissions(tmp_path, rate, is_bought):
    def doubling(first):
        return {2025: first, 2035: 2 * first}

    own = OWN_PLANTS | {"technologies": ["boiler"], "technology_tariffs": {"boiler": {"heat": doubling(0.01)}}}
    summary = solved(
        tmp_path,
        *ONE_HOUSE,
        {"source_heat_price_per_kwh": doubling(0.03)} if is_bought else own,
        {"years": [2025, 2035], "discount_rate": rate, "heat_tariff_per_kwh": doubling(0.1)},
        technologies={"boiler": BOILER | {"invest_per_kw": 0}},
        prices={"gas_per_kwh": doubling(0.04), "co2_per_t": doubling(50)},
        emissions=dict.fromkeys(["gas_kg_per_kwh", "district_heat_kg_per_kwh"], doubling(0.2)),
    ).summary
    rises = [min(1 + year / 10, 2) for year in range(20)]
    yearly = [100 - 200_000 * 0.07 * rise + 40 * rise * 50 * rise for rise in rises]
    assert summary["objective"] == approx(sum(cost / (1 + rate) ** year for year, cost in enumerate(yearly)))
    assert summary["co2_t"] == approx(40 * sum(rises))


def test_the_system_value_curve(tmp_path):
    nodes, edges = [source(), house("a", 50), house("b", 20)], [link("s", "a", 100), link("s", "b", 100)]
    curve = solved(tmp_path, nodes, edges, {"system_value_points": 2}).table("system_value")
    assert curve.objective.tolist() == approx([0, -4000, -5000])
    assert curve.system_value[1:].tolist() == approx([4, 1])


def test_any_node_can_be_the_site_and_screening_keeps_the_best(tmp_path):
    nodes, edges = (
        [house(name, peak) for name, peak in zip("abc", (10, 10, 50), strict=True)],
        [link("a", "b", 20), link("b", "c", 20)],
    )
    sites = {"everywhere": True, "max_count": 1, "screening_gap": 0.001}
    summary = solved(tmp_path, nodes, edges, LOSSY, {"sites": sites}).summary
    assert summary["sites"] == summary["screening"]["sites"] == ["c"]


def test_the_bound_after_screening_holds_for_the_sites_left_out(tmp_path):
    nodes = [source(heat_price_per_kwh=0.051), source("t"), house("a", 100)]
    edges, study = [link("s", "a", 10), link("t", "a", 11)], {"connect": "all", "sites": {"max_count": 1}}
    summary = solved(tmp_path, nodes, edges, study, {"sites": {"screening_gap": 0.5}}).summary
    assert (summary["sites"], summary["status"]) == (["s"], "feasible")
    assert (summary["objective"], summary["screening"]["bound_at_sites"]) == approx((-9700, -9700))
    assert summary["bound"] <= -9890 + 1e-6  # What the other site gives


def test_a_required_building_without_a_route_is_named(tmp_path):
    nodes = [*ONE_HOUSE[0], house("far", 5, x=412345.5, y=5432100)]
    with pytest.raises(InfeasibleError, match=r"far at x 412345\.5, y 5432100"):
        solved(tmp_path, nodes, ONE_HOUSE[1], {"connect": "all"})
    assert solved(tmp_path, nodes, ONE_HOUSE[1]).table("customers").connect.tolist() == ["optional", "unreachable"]


@pytest.mark.parametrize(
    ("study", "named"),
    [
        ({"co2_limit_t": 1}, "co2_limit_t"),
        ({"capital_budget": 5}, "capital_budget"),
        ({"pipes": {"max_kw": 50}}, "pipes.max_kw"),
    ],
)
def test_the_limit_at_fault_is_named(tmp_path, study, named):
    with pytest.raises(InfeasibleError, match=named):
        solved(tmp_path, *ONE_HOUSE, {"connect": "all", "sites": {"max_count": 1}}, study)


@pytest.mark.parametrize(
    ("study", "words"),
    [
        ({"source_heat_price_per_kwh": None}, "No site can supply"),
        ({"technologies": ["pv"]}, "output electricity"),
        ({"technologies": ["solar_thermal"]}, "needs sunshine"),
        ({"technologies": ["central_heat_store"]}, "hours in a row"),
        ({"technologies": ["central_chp"], "technology_tariffs": {"central_chp": {"oil": 1}}}, "nor uses oil"),
        ({"pipes": {"loss_share_per_m": 0.2}}, "lose all its heat"),
        ({"years": [2040, 2030]}, "must rise"),
    ],
)
def test_bad_settings_are_refused(tmp_path, study, words):
    with pytest.raises(InputError, match=words):
        solved(tmp_path, *ONE_HOUSE, study)


def test_a_time_limit_gives_a_plan_with_its_true_gap(tmp_path):
    nodes, edges = random_district(2, node_count=30, rings=12)
    summary = solved(tmp_path, nodes, edges, LOSSY, {"connect": "all"}, solver={"time_limit_s": 1e-6}).summary
    assert summary["connected"] > 0 and summary["status"] == "feasible"
    assert summary["objective"] - summary["bound"] == approx(summary["gap_money"])


@pytest.mark.parametrize(
    ("nodes", "edges", "study", "expected"),
    [
        ([source(), house("a", 9), junction("j")], [link("a", "j", 5)], {}, (0, 0)),
        ([source(), house("a", 9)], [link("s", "a", 0)], {}, (1, -900)),
        (
            [source(), house("a", 9), house("b", 0)],
            [link("s", "a", 1), link("a", "b", 1)],
            {"connect": "all"},
            (2, -880),
        ),
        ([source(), source("t"), house("a", 9), house("b", 9)], [link("s", "a", 1), link("b", "t", 1)], {}, (2, -1780)),
    ],
    ids=["site without a link", "link of no length", "customer of no load", "two islands"],
)
def test_odd_graphs(tmp_path, nodes, edges, study, expected):
    summary = solved(tmp_path, nodes, edges, study).summary
    assert (summary["connected"], summary["objective"]) == approx(expected)
