import pytest

from heatshift.examples.weather import write_weather
from heatshift.pipeline.in_process import InProcessRun


@pytest.fixture(scope="session")
def year(tmp_path_factory):
    """A case that holds only weather and a dozen time steps."""
    folder = tmp_path_factory.mktemp("gas_year")
    write_weather(folder / "weather.dat")
    steps = {"days": 3, "steps_per_day": 3, "extremes": ["coldest"]}
    return InProcessRun({"inputs": {"weather": "weather.dat"}, "typical_days": steps}, folder).prepare()
