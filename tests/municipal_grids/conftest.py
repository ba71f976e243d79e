import pytest
from municipal_grids.village import Village


@pytest.fixture(scope="session")
def village(tmp_path_factory):
    return Village(tmp_path_factory.mktemp("village"))
