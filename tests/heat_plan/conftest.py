import pytest
from heat_plan.plan_cases import prepared, read_config

from heatshift.examples import three_streets
from heatshift.studies.heat_plan.run import solve


@pytest.fixture(scope="session")
def by_hand(tmp_path_factory):
    """The case worked by hand, prepared."""
    return prepared(three_streets.layers(), tmp_path_factory.mktemp("by_hand"), read_config("by_hand"))


@pytest.fixture(scope="session")
def by_hand_result(by_hand):
    return solve(by_hand)
