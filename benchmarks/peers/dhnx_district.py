"""A district case in DHNx, solved with HiGHS. Runs in DHNx's own environment, and prints one line of JSON.

DHNx prices a pipe by its outflow and Heatshift by its inflow, which moves the optimum by about 0.01 %.
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

import dhnx
import pandas as pd
from dhnx.optimization.optimization_models import setup_optimise_investment
from oemof import solph
from pyomo.contrib.solver.solvers.highs import Highs

COMPONENTS = {"junction": "forks", "consumer": "consumers", "source": "producers"}


def thermal_network(nodes: pd.DataFrame, edges: pd.DataFrame) -> Any:
    network, names = dhnx.network.ThermalNetwork(), nodes.kind.map(COMPONENTS) + "-" + nodes.index.astype(str)
    for kind, component in COMPONENTS.items():
        rows = nodes[nodes.kind == kind]
        network.components[component] = pd.DataFrame({"lat": rows.y, "lon": rows.x, "P_heat_max": rows.peak_kw})
    first, second = edges["from"].map(names), edges["to"].map(names)
    # DHNx wants each service line to end at its consumer.
    is_turned = first.str.startswith("consumers")
    ends = {"from_node": first.mask(is_turned, second), "to_node": second.mask(is_turned, first)}
    network.components["pipes"] = pd.DataFrame(ends | {"length": edges.length_m})
    return network


def investment_options(case: dict[str, Any]) -> dict[str, Any]:
    pipes, heat = case["pipes"], {"label_2": "heat", "active": 1}
    bus = heat | {"excess": 0, "shortage": 0}
    price = case["source_heat_price_per_kwh"] * case["time"]["design_point_hours"]
    pipe = {
        "label_3": "pipe",
        "active": 1,
        "nonconvex": 1,
        "l_factor": pipes["loss_share_per_m"],
        "l_factor_fix": pipes["loss_kw_per_m"],
        "cap_max": pipes["max_kw"],
        "cap_min": 0,
        "capex_pipes": case["annuity"] * pipes["invest_per_kw_m"],
        "fix_costs": case["annuity"] * pipes["invest_per_m"],
    }
    return {
        "consumers": {"bus": pd.DataFrame([bus]), "demand": pd.DataFrame([heat | {"nominal_capacity": 1}])},
        "producers": {"bus": pd.DataFrame([bus]), "source": pd.DataFrame([heat | {"variable_costs": price}])},
        "network": {"pipes": pd.DataFrame([pipe])},
    }


def main(case: dict[str, Any]) -> None:
    nodes, edges = (pd.read_csv(Path(case["folder"]) / f"{name}.csv", index_col="id") for name in ("nodes", "edges"))
    start = time.perf_counter()
    model = solph.Model(setup_optimise_investment(thermal_network(nodes, edges), investment_options(case)).es)
    build_s, revenue = time.perf_counter() - start, case["heat_tariff_per_kwh"] * nodes.annual_kwh.sum()
    patient = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
    # DHNx knows no revenue, so the same relative gap would be a looser one. It gets the same gap in money.
    options = {"mip_abs_gap": case["gap_money"]}
    found = Highs().solve(
        model, time_limit=case["time_limit_s"], rel_gap=0, threads=1, solver_options=options, **patient
    )
    costs = {"objective": found.incumbent_objective, "bound": found.objective_bound}
    row = {name: None if cost is None else cost - revenue for name, cost in costs.items()}
    print(json.dumps(row | {"status": found.termination_condition.name, "build_s": round(build_s, 1)}))


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
