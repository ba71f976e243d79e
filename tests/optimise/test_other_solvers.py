import shutil

import numpy as np
import pytest
from scipy import sparse

from heatshift.config.solver import SolverSettings
from heatshift.optimise.problem import ProblemBuilder
from heatshift.optimise.solver import solve

pytestmark = pytest.mark.skipif(shutil.which("cbc") is None, reason="CBC is not installed")


def packing(integer, items=25, offset=500.0, room=400):
    random, builder = np.random.default_rng(0), ProblemBuilder()
    taken = builder.variables(items, cost=-random.uniform(50, 100, items), upper=1, integer=integer)
    builder.constrain("room", 6, [(sparse.csr_array(random.uniform(1, 100, (6, items))), taken)], 50, room)
    builder.offset = offset
    return builder.build()


@pytest.mark.parametrize("integer", [False, True])
def test_cbc_agrees_with_highs(integer):
    cbc, highs = (solve(packing(integer), SolverSettings(name=name, gap=0)) for name in ("cbc", "highs"))
    assert (cbc.status, cbc.objective, cbc.bound) == ("optimal", *[pytest.approx(highs.objective, rel=1e-6)] * 2)
    assert integer or cbc.duals == pytest.approx(highs.duals, abs=1e-5)


@pytest.mark.parametrize("offset", [0.0, 1e5])
def test_cbc_stopped_by_its_gap_reports_a_true_bound(offset):
    problem = packing(True, items=40, offset=offset)
    cbc, optimum = solve(problem, SolverSettings(name="cbc", gap=0.3)), solve(problem, SolverSettings(gap=0)).objective
    assert solve(problem.relaxed(), SolverSettings()).objective - 0.01 <= cbc.bound < optimum <= cbc.objective + 1e-4


def test_cbc_reports_infeasibility():
    assert solve(packing(True, items=1, room=51), SolverSettings(name="cbc")).status == "infeasible"
