"""Cases at the edge of the model still give an audited plan, by either method."""

import pytest
from gas_transition.gas_cases import house, make_case, pipe, station, two_houses

from heatshift.studies.gas_transition.run import solve

STREET = [pipe("street", (0, 0), (100, 0))]
TWO_FEEDS = [station("feed", (0, 0), 0.05), station("feed", (100, 0), 0.045)]
CASES = {
    "one_period": (two_houses(), {"years": [2025]}, None),
    "uneven_periods": (two_houses(), {"years": [2025, 2027, 2050], "pipes": {"lifetime_years": 12}}, None),
    "no_gas_technology": (two_houses({"heating": "oil"}, {"heating": "wood"}), {"technologies": ["heat_pump"]}, None),
    "nobody_in_reach": (
        (STREET, [house("remote", (50, 300), heating="oil")]),
        {"heat_pump_limit_kw_per_year": 20},
        None,
    ),
    "only_district_heating": (two_houses({"heating": "district"}, {"heating": "district"}), {}, None),
    "unheated_building": (two_houses(far={"heat_kwh": 0.0, "peak_kw": 0.0}), {"co2_limit_t_per_year": 30}, None),
    "building_at_the_feed": ((STREET, [house("first", (0, 0)), house("middle", (50, 3))]), {}, None),
    "two_feeds": (([STREET[0] | {"diameter_mm": 18.0}], [house("middle", (45, 3))]), {}, TWO_FEEDS),
    "nothing_to_buy": (
        two_houses({"heating_year": 2024.0}, {"heating_year": 2024.0}),
        {"technologies": ["gas_boiler"], "boiler_ban_year": 2020},
        None,
    ),
    "limit_without_heat_pumps": (
        two_houses(),
        {"technologies": ["gas_boiler"], "heat_pump_limit_kw_per_year": 1},
        None,
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_both_methods_agree(year, name):
    grid, study, stations = CASES[name]
    fast, direct = (
        solve(make_case(year, *grid, study | {"method": method}, stations)) for method in ("fast", "direct")
    )
    assert all(fast.checks.values())
    assert all(direct.checks.values())
    assert max(fast.bound, direct.bound) <= min(fast.objective, direct.objective) * (1 + 1e-7)
    assert fast.objective == pytest.approx(direct.objective, rel=5e-3)
