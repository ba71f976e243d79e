import numpy as np
import pytest
from gas_transition.enumeration import YEARS, optimum
from gas_transition.gas_cases import decomposed, make_case, random_grid, with_study

from heatshift.physics.gas_flow import GasGrid, solve_flow, squared
from heatshift.studies.gas_transition.run import solve

# Whether the block is closed, the share of the allowed pressure drop that all houses on gas would use, and keys.
KINDS = {
    "ample": (True, 0.01, {}),
    "heat_pump_limit": (True, 0.01, {"heat_pump_limit_kw_per_year": 6, "pipes": {"om_per_m_year": 60}}),
    "thin_tree": (False, 2.0, {"pipes": {"invest_per_m": 300, "om_per_m_year": 10}}),
    "thin_loop": (True, 0.98, {"technologies": ["gas_boiler"]}),
}


def grid_case(year, kind, seed):
    loops, strain, study = KINDS[kind]
    case = make_case(year, *random_grid(seed, loops), {"years": list(YEARS)} | study, solver={"gap": 1e-3})
    network = case.gas_network
    demand = np.bincount(network.taps.node, case.buildings.peak_kw[network.taps.building] / 10, len(network.nodes))
    drop = squared(0.05) - squared(solve_flow(GasGrid.of(network), demand).pressure_bar.min())
    for links in (network.segments, network.edges):  # As if the pipes were thinner, or wider.
        links["resistance"] *= strain * (squared(0.05) - squared(0.025)) / drop
    return case


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2))])
@pytest.mark.parametrize("kind", KINDS)
def test_both_methods_bracket_the_optimum(year, kind, seed):
    case = grid_case(year, kind, seed)
    best, (plan, bound) = optimum(case), decomposed(case)
    assert bound <= best * (1 + 1e-6)
    assert best * (1 - 1e-6) <= plan.cost <= best * 1.05
    if seed == 0:
        assert kind.startswith("thin") == (best > 1.005 * bound) or kind == "heat_pump_limit"
    for method, slack in (("fast", 0.002), ("direct", 0.01)):
        result = solve(with_study(case, method=method))
        assert all(result.checks.values())
        assert best * (1 - slack) <= result.bound <= best * (1 + 1e-6)
        assert best * (1 - 1e-6) <= result.objective <= best * (1 + slack)


@pytest.mark.parametrize("seed", (5, 6))
def test_the_decomposition_alone_is_exact_where_only_the_grid_links_buildings(year, seed):
    case = grid_case(year, "ample", seed)
    plan, bound = decomposed(case)
    assert (plan.cost, bound) == pytest.approx([optimum(case)] * 2, rel=1e-6)
