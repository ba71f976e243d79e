"""Each expected figure is worked out from BY_HAND: a year costs 13,000 on gas, 26,000 on a heat pump, 65 a metre."""

import numpy as np
import pytest
from gas_transition.gas_cases import house, make_case, of_house, pipe, retire_years, station, two_houses

from heatshift.errors import InfeasibleError, InputError
from heatshift.pipeline.in_process import InProcessRun
from heatshift.studies.gas_transition.run import solve

BEST = 1_027_000
METHODS = ["fast", pytest.param("direct", marks=pytest.mark.slow)]


@pytest.fixture
def solved(year):
    def run(grid=None, study=None, **keys):
        result = solve(make_case(year, *(grid or two_houses()), study, **keys))
        assert all(result.checks.values()), result.checks
        assert result.bound <= result.objective * (1 + 1e-9)
        return result

    return run


def test_the_case_from_its_files(shared, tmp_path):
    result = InProcessRun(shared / "cases" / "gas_by_hand" / "config.yaml", tmp_path).solve("gas_transition")
    assert result.summary["objective"] == pytest.approx(BEST)
    assert result.summary["status"] == "optimal"
    assert result.table("pipes").set_index("id").retire_year.dropna().to_dict() == {"long": 2025}


@pytest.mark.parametrize("method", ["fast", "direct"])
def test_two_houses(solved, method):
    result = solved(study={"method": method})
    assert (result.objective, result.bound) == pytest.approx((BEST, BEST), rel=1e-5)
    assert retire_years(result) == {"short": 0, "long": 2025}
    assert list(of_house(result, "near").gas_peak_kw) == pytest.approx([100] * 4)
    assert list(of_house(result, "far").heat_pump_new_kw) == pytest.approx([100, 0, 0, 0])
    assert list(result.tables["periods"].network_charge_per_kwh) == pytest.approx([12_350 / 200_000] * 4)
    assert result.co2_t == pytest.approx(20 * (200 * 0.24 + 80 * 0.15))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("grid", "study", "keys", "extra", "retired"),
    [
        (two_houses(far={"keep_gas": True}), {}, {}, 20 * 650, (0, 0)),
        (two_houses(long={"keep": True}), {}, {}, 20 * 650, (0, 0)),
        (two_houses(), {"heat_pump_limit_kw_per_year": 0}, {}, 20 * 650, (0, 0)),
        (two_houses(short={"retire_by_year": 2027.0}), {}, {}, 20 * 650, (2025, 2025)),
        (two_houses(near={"gas_until_year": 2025.0}), {}, {}, 20 * 650, (2025, 2025)),
        (two_houses(), {"gas_end_year": 2040}, {}, 20 * 650, (2025, 2025)),
        (two_houses(), {"boiler_ban_year": 2025}, {}, 20 * 650, (2025, 2025)),
        (two_houses(), {"boiler_ban_year": 2026}, {}, 0, (0, 2025)),
        (two_houses(), {"co2_limit_t_per_year": 24}, {}, 20 * 650, (2025, 2025)),
        (two_houses(), {"pipes": {"sealing_per_m": 50}}, {}, 210 * 50, (0, 2025)),
        (two_houses(), {"pipes": {"sealing_per_m": 70}}, {}, 20 * 650, (0, 0)),
        (two_houses(), {"pipes": {"invest_per_m": 0, "invest_per_m_per_mm": 10}}, {}, 0, (0, 2025)),
        (two_houses(), {}, {"prices": {"co2_per_t": 10}}, 20 * 60 * 10, (0, 2025)),
        (two_houses(), {"renewable_gas": {"share": 0.1, "price_per_kwh": 0.06}}, {}, 20 * 200, (0, 2025)),
        (two_houses(), {}, {"prices": {"gas_per_kwh": {2025: 0.05, 2044: 0.052}}}, 20 * 200, (0, 2025)),
        (two_houses(), {}, {"technologies": {"heat_pump": {"invest_fixed": 5000}}}, 5000, (0, 2025)),
        (two_houses(), {}, {"technologies": {"heat_pump": {"max_kw": 50}}}, 20 * 650, (0, 0)),
        (two_houses(far={"zone": "lake"}), {"zones": {"lake": {"heat_pump": {"cop": 4}}}}, {}, -20 * 6000, (0, 2025)),
        (two_houses(near={"heating": "heat_pump"}), {}, {}, 20 * 650, (2025, 2025)),
        (two_houses(far={"heating": "district"}), {}, {"prices": {"district_heat_per_kwh": 0.2}}, 280_000, (0, 2025)),
    ],
)
def test_a_rule_or_price_changes_the_plan_as_worked_out(solved, grid, study, keys, extra, retired):
    result = solved(grid, study, **keys)
    assert result.objective == pytest.approx(BEST + extra, rel=2e-5)
    assert retire_years(result) == dict(zip(("short", "long"), retired, strict=True))


def test_discounting_and_interest(solved):
    result = solved(
        two_houses(far={"keep_gas": True}, near={"keep_gas": True}), {"discount_rate": 0.05}, interest_rate=0.04
    )
    yearly = 2 * (60_000 * 0.0735818 + 10_000) + 400 * (1000 * 0.0505235 + 40)
    assert result.objective == pytest.approx(yearly * sum(1.05**-year for year in range(20)), rel=1e-6)


def test_a_pipe_is_used_until_it_wears_out_and_strands_nothing(solved):
    result = solved(two_houses(far={"heating_year": 2015.0}, long={"year": 1995.0}))
    assert retire_years(result)["long"] == 2035
    assert result.objective == pytest.approx(BEST - 10 * (26_000 - 10_000 - 210 * 40))
    assert result.summary["stranded_value"] == 0


def test_early_retirement_strands_the_rest_of_the_book_value(solved):
    result = solved(two_houses(long={"year": 2015.0, "retire_by_year": 2025.0}))
    assert result.summary["stranded_value"] == pytest.approx(210 * 1000 * 30 / 40)


@pytest.mark.parametrize(("early", "oil_kwh"), [(False, [200_000, 200_000, 0, 0]), (True, [0] * 4)])
def test_oil_leaves_as_it_expires_unless_it_may_go_early(solved, early, oil_kwh):
    grid = two_houses(far={"heating": "oil", "heating_year": 2015.0})
    far = of_house(solved(grid, {"early_replacement": early}, prices={"oil_per_kwh": 50}), "far")
    assert list(far.oil_boiler_heat_kwh) == pytest.approx(oil_kwh, abs=100)
    assert list(far.oil_boiler_kw) == [100, 100, 0, 0]


def test_chp_sells_its_electricity(solved):
    result = solved(two_houses(), {"technologies": ["gas_chp"]}, prices={"feed_in_per_kwh": 0.1})
    assert result.costs["electricity_sold"] == pytest.approx(-20 * 400_000 / 2.5 * 0.1)
    assert of_house(result, "far").gas_peak_kw[2025] == pytest.approx(100 / 0.65)


def test_refurbishment_reaches_only_the_unrenovated(solved):
    result = solved(two_houses(far={"year_built": 2015.0}), {"refurbishment_rate": 0.01})
    saving = 1 - (55.9 + 17.8) / (80.3 + 17.8)
    assert list(of_house(result, "near").peak_kw) == pytest.approx(100 * (1 - saving * 0.02 * np.arange(0, 20, 5)))
    assert list(of_house(result, "far").peak_kw) == pytest.approx([100] * 4)


def ring(diameter_mm):
    pipes = [
        pipe("direct", (0, 0), (100, 0), diameter_mm=diameter_mm),
        pipe("out", (0, 0), (50, 40), diameter_mm=diameter_mm),
        pipe("back", (50, 40), (100, 0), diameter_mm=diameter_mm),
    ]
    return pipes, [house("works", (100, 0), peak_kw=500.0, heat_kwh=1e6)]


@pytest.mark.parametrize("method", METHODS)
def test_a_loop_is_kept_only_because_pressure_needs_it(solved, method):
    assert retire_years(solved(ring(100.0), {"method": method})) == {"direct": 0, "out": 2025, "back": 2025}
    assert retire_years(solved(ring(27.0), {"method": method})) == {"direct": 0, "out": 0, "back": 0}


@pytest.mark.parametrize("method", METHODS)
def test_a_regulator_keeps_its_high_pressure_main(solved, method):
    pipes = [pipe("main", (0, 0), (100, 0), pressure_bar=4.0), pipe("street", (100, 0), (150, 0))]
    stations = [station("feed", (0, 0), 4.0), station("regulator", (100, 0), 0.05)]
    result = solved((pipes, [house("end", (150, 0))]), {"method": method}, stations=stations)
    assert result.objective == pytest.approx(20 * (13_000 + 150 * 65))


@pytest.mark.parametrize("method", METHODS)
def test_an_island_goes_at_once_unless_it_must_stay(solved, method):
    pipes, houses = two_houses()
    pipes += [pipe("lost", (900, 900), (910, 900)), pipe("held", (700, 900), (710, 900), keep=True)]
    result = solved((pipes, houses), {"method": method})
    assert retire_years(result) == {"short": 0, "long": 2025, "lost": 2025, "held": 0}
    assert result.objective == pytest.approx(BEST + 20 * 650)


def test_a_time_limit_gives_a_plan_with_a_true_gap(solved):
    result = solved(study={"heat_pump_limit_kw_per_year": 10}, solver={"time_limit_s": 1e-3})
    assert np.isfinite(result.bound)
    assert result.bound <= BEST + 20 * 650 <= result.objective * (1 + 1e-9)


@pytest.mark.parametrize(
    ("grid", "study", "named"),
    [
        (
            two_houses(),
            {"boiler_ban_year": 2025, "heat_pump_limit_kw_per_year": 30},
            "heat_pump_limit_kw_per_year.*50 kW",
        ),
        (two_houses(), {"co2_limit_t_per_year": {2035: 20}}, r"co2_limit_t_per_year` \(4 t a year over in 2035"),
        (two_houses(), {"technologies": ["gas_boiler"], "gas_end_year": 2035}, "far, near.*gas_end_year"),
        (two_houses(), {"technologies": ["gas_boiler"], "boiler_ban_year": 2020}, "boiler_ban_year"),
        (two_houses(long={"keep": True}), {"gas_end_year": 2035}, "long are marked `keep`"),
        (two_houses(far={"keep_gas": True}, long={"retire_by_year": 2030.0}), {}, "far are marked `keep_gas`"),
        (ring(15.0), {"technologies": ["gas_boiler"]}, "min_pressure_share"),
        pytest.param(
            ring(15.0),
            {"heat_pump_limit_kw_per_year": 1},
            "min_pressure_share.*heat_pump_limit",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_an_infeasible_problem_names_its_limit(solved, grid, study, named):
    with pytest.raises(InfeasibleError, match=named):
        solved(grid, study)


@pytest.mark.parametrize(
    ("study", "named"),
    [
        ({"technologies": ["gas_boiler", "pv"]}, "pv"),
        ({"zones": {"lake": {"heat_pump": {"kop": 4}}}}, "zones.lake.heat_pump.kop"),
        ({"zones": {"lake": {"heat_pump": {"input": "gas"}}}}, "zones.lake.heat_pump.input"),
    ],
)
def test_an_unfit_technology_is_refused(solved, study, named):
    with pytest.raises(InputError, match=named):
        solved(study=study)
