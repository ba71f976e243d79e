from pathlib import Path

import pytest

from heatshift.pipeline.in_process import InProcessRun


@pytest.mark.slow
def test_every_solution_of_the_papers_monthly_pool_is_proven(tmp_path):
    """Its least budgets are tight enough for a solver's presolve to call them infeasible."""
    config = Path(__file__).resolve().parents[2] / "config" / "papers" / "city.yaml"
    assert InProcessRun(config, tmp_path).solve("city").table("pool").gap.max() <= 0.01
